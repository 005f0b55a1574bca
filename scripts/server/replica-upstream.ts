/** A replica's sources, on real sockets. */

import { Session } from '../../client/cluster/session.js';
import { openPorts } from '../../client/connect.js';
import type { Cluster } from '../../client/protocol/cluster.js';
import type { Upstream } from '../../client/protocol/replication.js';
import { SessionUpstream } from '../../client/replicas/upstream.js';
import type { Bytes } from '../../crypto/bytes.js';
import { createSigner } from '../../crypto/signature.js';
import type { Log } from '../../node/log.js';
import { warnOfLiars } from './liars.js';

const TIMEOUT_MS = 3000;

export async function openUpstream(
  cluster: Cluster,
  seed: Bytes,
  follow: string | undefined,
  log: Log,
): Promise<Upstream> {
  // By the time that a replica starts afresh, the member that it followed may have left.
  const node = [...cluster.members, ...cluster.replicas].find(({ name }) => name === follow)?.name;
  const onMisbehaviour = warnOfLiars(log);
  const signer = createSigner(seed);
  const settings = { cluster, signer, timeoutMs: TIMEOUT_MS, node, onMisbehaviour };
  return new SessionUpstream(new Session(settings, await openPorts(seed)));
}
