import { signSubmission } from '../../../dist/client/protocol/submission.js';
import { toByteString } from '../../../dist/crypto/bytes.js';
import { PeerMessage } from '../../../dist/node/peers/generated/peers.js';

/** Asks some members for a new epoch again and again, and tells each that it has had an earlier life. */
export function restless({ send, report, world, cluster, signer, clock, member: self }) {
  const { random } = world;
  function askLater() {
    clock.after(random.between(100, 2000), () => {
      if (!world.isStormy) return;
      report();
      const rejoin = {
        ...{
          signer: signer.publicKey,
          operation: { rejoin: true },
          reads: [],
          ranges: [],
          writes: [],
        },
        nonce: toByteString(random.bytes(random.pick([16, 16, 16, 3]))),
        expiryMs: Math.floor(clock.nowMs()) + 30_000,
      };
      const { payload } = signSubmission(cluster.group, signer, [rejoin]);
      for (const member of world.plan.nodes.keys())
        if (member !== self && random.chance(0.6))
          send(member, { type: 'relay', payload, isOverdue: random.chance(0.5) });
      askLater();
    });
  }
  askLater();
  return {
    onSend(member, { type, payload }) {
      const firstLife = type === 'host' ? PeerMessage.decode(payload).firstLife : undefined;
      if (firstLife === undefined) return undefined;
      send(member, { type, payload: PeerMessage.encode({ laterLife: firstLife }) });
      return 'replaced';
    },
  };
}
