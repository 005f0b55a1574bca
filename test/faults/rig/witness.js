import { Envelope } from '../../../dist/bft-broadcast/generated/broadcast.js';
import { createBatch } from '../../../dist/bft-broadcast/batch.js';
import { toHex, toByteString } from '../../../dist/crypto/bytes.js';

const hexOf = (bytes) => Buffer.from(bytes).toString('hex');

/**
 * Reports the stable checkpoints that other members announce, and each vote of the member whose key
 * is `orders.watched`, in hex. While `orders.isDeaf`, the node itself hears nothing from that member.
 */
export function asWitness(orders, report) {
  let stable = 0;
  return {
    fromPeer: (member) => (frame, pass) => {
      const envelope = Envelope.decode(frame);
      if (envelope.status?.stable > stable)
        report({ kind: 'stable', sequence: (stable = envelope.status.stable) });
      if (toHex(member) !== orders.watched) return pass(frame);
      const vote = voteIn(envelope);
      if (vote !== undefined) report({ kind: 'vote', epoch: envelope.epoch, ...vote });
      if (!orders.isDeaf) pass(frame);
    },
  };
}

/** The subjects on which one member's reported votes differ. */
export function conflictsAmong(votes) {
  const claims = new Map();
  const conflicting = new Set();
  for (const { epoch, subject, claim } of votes) {
    const where = `${subject} of epoch ${epoch}`;
    if ((claims.get(where) ?? claim) !== claim) conflicting.add(where);
    claims.set(where, claim);
  }
  return [...conflicting];
}

/** In one epoch, a correct member makes only one `claim` on each `subject`. */
function voteIn({ prePrepare, prepare, commit, attestation, viewChange }) {
  const assignment = prePrepare ?? prepare ?? commit;
  if (assignment !== undefined) {
    const { view, sequence, batch } = assignment;
    const digest = batch
      ? createBatch(batch.timeMs, batch.payloads).digest
      : toByteString(assignment.digest);
    return {
      subject: `${commit ? 'commit' : 'prepare'} ${sequence} in view ${view}`,
      claim: toHex(digest),
    };
  }
  if (attestation !== undefined)
    return { subject: `header ${attestation.sequence}`, claim: hexOf(attestation.result) };
  // Ed25519 signs equal statements alike.
  return (
    viewChange && {
      subject: `change to view ${viewChange.view}`,
      claim: hexOf(viewChange.signature),
    }
  );
}
