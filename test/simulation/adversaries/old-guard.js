import { Reply } from '../../../dist/client/protocol/generated/wire.js';
import { decodeHeader } from '../../../dist/client/protocol/header.js';
import { forgeHeader } from '../../../dist/scripts/byzantine/forgery.js';
import { misbehave } from '../../../dist/scripts/byzantine/misbehave.js';
import { tamperWith } from '../../../dist/scripts/byzantine/tampering.js';

/**
 * Forges reads or outcomes, and has them signed by every key of an earlier roster, as if all had been
 * stolen. It owns up to the changes since, so the client has no excuse for believing them.
 */
export function oldGuard(villain, world) {
  const { random, known, keys } = world;
  const lie = misbehave(random.pick(['forge-reads', 'lie-outcomes']), { ...villain, report() {} });

  function signedByRetired(signed, changeCount, mayBackdate) {
    const roster = random.integer(0, changeCount - 1);
    const { group } = known.rosters[roster];
    const [signer, ...accomplices] = keys.nodes.filter(({ publicKey }) =>
      group.members.includes(publicKey),
    );
    const { base } = known.rosters[roster + 1];
    const height = mayBackdate
      ? base.height - random.integer(0, 1)
      : Math.max(base.height, decodeHeader(group, signed.header).height);
    villain.report();
    const fields = { roster, epoch: base.epoch, height, nextMembers: [] };
    return forgeHeader({ cluster: known, signer, accomplices }, signed, fields);
  }

  function toClient(frame, pass) {
    const reply = Reply.decode(frame);
    const { read, outcomes, changeCount } = reply;
    if (changeCount === 0) return pass(frame);
    if (read?.snapshot)
      read.snapshot = signedByRetired(read.snapshot, changeCount, random.chance(0.5));
    // An outcome may be dated within their term if the client signed before it knew of the change.
    if (outcomes)
      outcomes.headers = outcomes.headers.map((each) => signedByRetired(each, changeCount, false));
    pass(Reply.encode(reply));
  }
  return (network) => lie(tamperWith(network, { withClient: () => ({ toClient }) }));
}
