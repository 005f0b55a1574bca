import { valueDigest } from '../../../dist/client/protocol/digest.js';
import { Reply, Request } from '../../../dist/client/protocol/generated/wire.js';
import { decodeHeader } from '../../../dist/client/protocol/header.js';
import { LIFETIME_MS_MAX } from '../../../dist/client/protocol/limits.js';
import { decodeOutcome, encodeOutcome } from '../../../dist/client/protocol/outcome.js';
import { expiryOf } from '../../../dist/client/protocol/transaction.js';
import { NO_BYTES, toByteString, toBytes } from '../../../dist/crypto/bytes.js';
import { MerkleList, listLeafHash } from '../../../dist/crypto/merkle-list.js';
import { leafHash } from '../../../dist/crypto/tree/nodes.js';
import { forgeHeader } from '../../../dist/scripts/byzantine/forgery.js';
import { misbehave } from '../../../dist/scripts/byzantine/misbehave.js';
import { tamperWith } from '../../../dist/scripts/byzantine/tampering.js';

const FORGED = { version: 1_000_000, value: Buffer.alloc(40, 'f') };

const listOf = (leaves) => ({
  root: new MerkleList(leaves.map(listLeafHash)).root,
  size: leaves.length,
});

/**
 * Forges reads, outcomes and the log, and has them signed by every key of an earlier roster, as if all
 * had been stolen. It owns up to the changes since, so the client has no excuse for believing them.
 */
export function oldGuard(villain, world) {
  const { random, known, keys, watchman, counters } = world;
  // A client that has caught it at one lie would not ask it for the next.
  const liesOfPastOnly = world.plan.readers !== undefined;
  const lie = liesOfPastOnly
    ? (network) => network
    : misbehave(random.pick(['forge-reads', 'lie-outcomes']), { ...villain, report() {} });

  /** `fieldsAt` is given the last header of their term. */
  function signedByRetired(signed, roster, fieldsAt) {
    const { group } = known.rosters[roster];
    const [signer, ...accomplices] = keys.nodes.filter(({ publicKey }) =>
      group.members.includes(publicKey),
    );
    const { base } = known.rosters[roster + 1];
    villain.report();
    const fields = { roster, epoch: base.epoch, timeMs: base.timeMs, nextMembers: [] };
    return forgeHeader({ cluster: known, signer, accomplices }, signed, {
      ...fields,
      ...fieldsAt(base),
    });
  }

  function resign({ read, outcomes }, roster) {
    const signedAgain = (signed, mayBackdate) =>
      signedByRetired(signed, roster, (base) => ({
        height: mayBackdate
          ? base.height - random.integer(0, 1)
          : Math.max(base.height, decodeHeader(known.group, signed.header).height),
      }));
    if (read?.snapshot) read.snapshot = signedAgain(read.snapshot, random.chance(0.5));
    // An outcome may be dated within their term if the client signed before it knew of the change.
    if (outcomes) outcomes.headers = outcomes.headers.map((each) => signedAgain(each, false));
  }

  /** Says that a transaction from long after their term was aborted within it. */
  function backdateOutcome(found, roster) {
    const genuine = decodeOutcome(found.proofs[0].outcome);
    if (expiryOf(genuine.id) - LIFETIME_MS_MAX <= known.rosters[roster + 1].base.timeMs) return;
    const outcome = encodeOutcome({ ...genuine, verdict: 'staleRead', version: 0 });
    found.proofs = [{ header: 0, outcome, index: 0, path: NO_BYTES }];
    found.headers[0] = signedByRetired(found.headers[0], roster, (base) => ({
      height: base.height - 1,
      outcomes: listOf([outcome]),
    }));
    counters.add('outcome backdated by retired members');
  }

  /** Starts the log of a read with a block of their term. Returns that block, as a page. */
  function forgeLog(read, roster) {
    const height = known.rosters[roster + 1].base.height - 1;
    const { version, value } = FORGED;
    const digest = valueDigest(value);
    read.leaves = read.leaves.map(({ key }) => ({ key, version, digest: toBytes(digest) }));
    Object.assign(read, { values: read.leaves.map(() => value), logStart: height });
    const hashes = read.leaves.map(({ key }) =>
      leafHash({ key: toByteString(key), version, digest }),
    );
    const { header, certificate } = signedByRetired(
      { header: watchman.headers[height].bytes },
      roster,
      () => ({ writes: listOf(hashes) }),
    );
    const writes = read.leaves.map((leaf, index) => ({ ...leaf, index }));
    counters.add('log forged by retired members');
    return { height, feed: { blocks: [{ header, writes, outcomes: [] }], certificate } };
  }

  function withClient(send) {
    let forged;
    return {
      fromClient(frame, pass) {
        const { id, feed } = forged ? Request.decode(frame) : {};
        if (!feed || feed.start !== forged.height || feed.inFull || feed.ranges.length === 0)
          return pass(frame);
        send(Reply.encode({ id, nowMs: Math.floor(villain.clock.nowMs()), feed: forged.feed }));
      },
      toClient(frame, pass) {
        const reply = Reply.decode(frame);
        const { read, search, changeCount } = reply;
        if (changeCount === 0) return pass(frame);
        const roster = random.integer(0, changeCount - 1);
        if (read?.logStart > 0) forged = forgeLog(read, roster);
        else if (search?.found) backdateOutcome(search.found, roster);
        else if (!liesOfPastOnly) resign(reply, roster);
        pass(Reply.encode(reply));
      },
    };
  }
  return (network) => lie(tamperWith(network, { withClient }));
}
