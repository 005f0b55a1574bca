import { Link } from '../../../dist/client/cluster/link.js';
import { decodeOutcome } from '../../../dist/client/protocol/outcome.js';
import { client, signed } from '../../node/fixtures.js';
import { cluster } from './cluster.js';

export const signedWrites = (...writes) => signed([{ writes }], client, cluster);

/** Sends signed bytes to one node. Resolves to the version that they got, or to its refusal. */
export function resend(world, member, submission) {
  const transport = world.network.transportOf(client.publicKey);
  const link = new Link(cluster.members[member], { cluster }, { transport, clock: world.clock });
  return world.run(link.request({ submission })).then(
    ({ outcomes }) => decodeOutcome(outcomes.proofs[0].outcome).version,
    ({ reason }) => reason,
  );
}
