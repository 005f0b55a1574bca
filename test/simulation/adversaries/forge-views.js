import { createBatch } from '../../../dist/bft-broadcast/batch.js';
import { prepareStatement } from '../../../dist/bft-broadcast/messages.js';
import { attestationStatement, quorumCount } from '../../../dist/crypto/certificate.js';
import { bogusCertificate, gangSeats, signedAnew } from './signing.js';

/**
 * Provokes view changes and lies in them. Its commits reach few, so that batches are left prepared
 * at some members and decided at others; then it hides, invents and revives what was prepared.
 */
export function forgeViews(villain) {
  const { send, report, world, cluster } = villain;
  const { random } = world;
  const quorum = () => quorumCount(cluster.group.members.length);
  const bogus = createBatch(1, [Uint8Array.of(1)]).digest;
  const favourite = random.integer(0, world.plan.nodes.length - 1);
  const skips = random.chance(0.5);
  /** Every true proof that it has seen, and by view, every member's view change. */
  const proofs = [];
  const viewChanges = new Map();

  function forged(change) {
    const low = change.checkpoint?.sequence ?? 0;
    const lie = random.pick([
      () => ({ prepared: [] }),
      () => ({ prepared: [], checkpoint: undefined }),
      () => ({
        prepared: random.shuffled(proofs.filter(({ sequence }) => sequence > low)).slice(0, 1),
      }),
      () => {
        const assignment = { view: change.view - 1, sequence: low + 1, digest: bogus };
        const certificate = bogusCertificate(
          villain,
          prepareStatement(cluster.group, assignment),
          quorum(),
        );
        return { prepared: [{ ...assignment, certificate }] };
      },
      () => {
        const execution = { sequence: low + 8, batchDigest: bogus, result: bogus };
        const certificate = bogusCertificate(
          villain,
          attestationStatement(cluster.group, execution),
          quorum(),
        );
        return { prepared: [], checkpoint: { ...execution, certificate } };
      },
    ]);
    const signer = gangSeats(villain).get(change.member) ?? villain.signer;
    return signedAnew({ cluster, signer }, { ...change, ...lie() });
  }

  /** Each member gets another quorum of view changes, with the gang's rewritten, or a broken one. */
  function forgedNewView({ view, viewChanges: genuine }) {
    const known = new Map(
      [...genuine, ...(viewChanges.get(view) ?? [])].map((change) => [change.member, change]),
    );
    const chosen = random
      .shuffled([...known.values()])
      .slice(0, random.chance(0.1) ? quorum() - 1 : quorum())
      .map((change) =>
        gangSeats(villain).has(change.member) || random.chance(0.05) ? forged(change) : change,
      )
      .sort((first, second) => first.member - second.member);
    return signedAnew(villain, { type: 'newView', view, viewChanges: chosen });
  }

  return {
    onSend(member, message) {
      switch (message.type) {
        case 'commit':
          return member === favourite ? undefined : 'replaced';
        case 'prePrepare':
          // A later sequence number too, which leaves a gap if this one is then withheld.
          if (skips)
            send(member, signedAnew(villain, { ...message, sequence: message.sequence + 1 }));
          return random.chance(skips ? 0.8 : 0.3) ? 'replaced' : undefined;
        case 'status':
          send(member, { ...message, suspects: true });
          return 'replaced';
        case 'viewChange':
          proofs.push(...message.prepared);
          send(member, forged(message));
          break;
        case 'newView':
          send(member, forgedNewView(message));
          break;
        default:
          return undefined;
      }
      report();
      return 'replaced';
    },
    onReceive(_, message) {
      if (message.type !== 'viewChange') return;
      proofs.push(...message.prepared);
      viewChanges.set(message.view, [...(viewChanges.get(message.view) ?? []), message]);
    },
  };
}
