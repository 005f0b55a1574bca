import { createBatch } from '../../../dist/bft-broadcast/batch.js';
import { signedAnew } from './signing.js';

/**
 * Tells each member what it wants to hear. As leader it deals out two batches for each sequence
 * number; and to whoever votes for anything, it sends its own prepare, commit and signature for that.
 */
export function twoFaced(villain) {
  const { send, report, gang, world } = villain;
  const answered = new Set();
  const rivalOf = ({ timeMs, payloads }) =>
    createBatch(timeMs + 1, [...payloads, ...(timeMs % 8 === 0 ? [Uint8Array.of(1)] : [])]);
  const getsRival = world.plan.nodes.map(() => world.random.chance(0.5));
  return {
    onSend(member, message) {
      if (message.type === 'prepare' || message.type === 'commit') return 'replaced';
      if (message.type !== 'prePrepare' || !getsRival[member]) return undefined;
      send(member, signedAnew(villain, { ...message, batch: rivalOf(message.batch) }));
      return 'replaced';
    },
    onReceive(member, message) {
      const { type, epoch, view, sequence, digest = message.batch?.digest } = message;
      if (gang.includes(member)) return;
      // It backs every suspicion too, which can lead one member off alone to a later view.
      if (type === 'status' && message.suspects && world.isStormy)
        send(member, { ...message, wantsReply: false });
      const subject = `${member} ${type} ${epoch} ${view} ${sequence}`;
      if (answered.has(subject)) return;
      answered.add(subject);
      if (type === 'attestation') send(member, signedAnew(villain, message));
      if (type !== 'prepare' && type !== 'prePrepare') return;
      report();
      send(member, signedAnew(villain, { type: 'prepare', epoch, view, sequence, digest }));
      send(member, { type: 'commit', epoch, view, sequence, digest });
    },
  };
}
