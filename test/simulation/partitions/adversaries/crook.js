import { Reply, Request } from '../../../../dist/client/protocol/generated/wire.js';
import { decodeOutcome } from '../../../../dist/client/protocol/outcome.js';
import { toByteString, toHex } from '../../../../dist/crypto/bytes.js';
import { MerkleList, joinHashes, listLeafHash } from '../../../../dist/crypto/merkle-list.js';
import {
  BlockCertificate,
  BlockHead,
  BlockOutcomes,
} from '../../../../dist/node/storage/generated/storage.js';
import { Key } from '../../../../dist/node/storage/keys.js';
import { hideLeaf } from '../../../../dist/scripts/byzantine/lie-to-clients.js';
import { tamperWith } from '../../../../dist/scripts/byzantine/tampering.js';
import { forgeLetters } from './forged-letters.js';

export const CROOK = 'crook';

/** Orders honestly, and lies about letters, holds and votes. */
export function crookOf(world, member) {
  const { random, counters } = world;
  const report = (deed) => counters.add(`partitions: faulty node ${deed}`);
  const earlierMail = [];

  function aboutMail(reply, { partition, after }) {
    const { read } = reply;
    if (!read?.values.length) return reply;
    earlierMail.push(read);
    const [deed, lie] = random.pick([
      ['withheld letters', () => undefined],
      ['replayed letters', () => ({ ...reply, read: random.pick(earlierMail) })],
      [
        'forged letters',
        () => ({ ...reply, read: forgeLetters(world, partition, after + 1, read) }),
      ],
    ]);
    report(deed);
    return lie();
  }

  function hideHolds(reply) {
    const prefix = world.auditor.keys.hold('');
    for (const { key, digest } of reply.read.leaves) {
      if (!toByteString(key).startsWith(prefix)) continue;
      reply.read = hideLeaf(reply.read, toByteString(digest));
      report('hid a hold');
    }
    return reply;
  }

  /** With its true proof, from the block in which it was cast. */
  function passVoteOff(reply) {
    const { id } = decodeOutcome(reply.outcomes.proofs[0].outcome);
    const height = world.auditor.votedAt.get(toHex(id)) ?? 0;
    const { records } = world.machines.find((each) => each.member === member).disks.ledger;
    if (height === 0 || !records.has(Key.certificate(height))) return reply;
    const { outcomes } = BlockOutcomes.decode(records.get(Key.outcomes(height)));
    const index = outcomes.findIndex((outcome) => decodeOutcome(outcome).id === id);
    const path = joinHashes(new MerkleList(outcomes.map(listLeafHash)).path(index));
    const { headers, proofs } = reply.outcomes;
    proofs[0] = {
      header: proofs.length === 1 ? 0 : headers.length,
      outcome: outcomes[index],
      index,
      path,
    };
    headers[proofs[0].header] = {
      header: BlockHead.decode(records.get(Key.head(height))).header,
      certificate: BlockCertificate.decode(records.get(Key.certificate(height))).signatures,
    };
    report('passed a vote off as an outcome');
    return reply;
  }

  function withClient() {
    const mailRequests = new Map();
    return {
      fromClient(frame, pass) {
        const { id, mail } = Request.decode(frame);
        if (mail) mailRequests.set(id, mail);
        pass(frame);
      },
      toClient(frame, pass) {
        if (random.chance(0.3)) return pass(frame);
        let reply = Reply.decode(frame);
        if (mailRequests.has(reply.id)) reply = aboutMail(reply, mailRequests.get(reply.id));
        else if (reply.read) reply = hideHolds(reply);
        else if (reply.outcomes) reply = passVoteOff(reply);
        if (reply !== undefined) pass(Reply.encode(reply));
      },
    };
  }
  return (network) => tamperWith(network, { withClient });
}
