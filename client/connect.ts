/** Opens the SDK in Node: on files, TCP and the system's time. */

import { randomFillSync } from 'node:crypto';
import { join } from 'node:path';
import type { Bytes } from '../crypto/bytes.js';
import type { ClientPorts } from './cluster/ports.js';
import {
  type ClusterContents,
  clusterFromContents,
  isClusterPath,
  keyFromContents,
} from './contents.js';
import {
  CLIENT_KEY_FILE,
  CLUSTER_FILE,
  readClusterFile,
  readKeyFile,
  resolveDir,
} from './files.js';
import { type Platform, openDatabaseOn, openSessionsOn } from './open.js';
import type { Sessions } from './partitions/sessions.js';
import type { Cluster } from './protocol/cluster.js';
import { systemClock } from './system-clock.js';
import type { ConnectOptions, Database } from './types.js';

const NODE: Platform = {
  usage: "connect takes an object, such as { dir: '.veridur' }",
  identify(options) {
    const dir = resolveDir(options.dir);
    return {
      cluster: loadCluster(options.cluster ?? join(dir, CLUSTER_FILE)),
      seed: loadKey(options.key ?? join(dir, CLIENT_KEY_FILE)),
    };
  },
  openPorts: (_cluster, seed) => openPorts(seed),
};

/**
 * Opens a database. It needs no live node: the client dials and redials as calls need it to. A
 * browser has no files, so there it takes the contents of both, as `cluster` and `key`.
 *
 * @example
 * const db = await connect({ dir: '.veridur' });
 * await db.put('stock/bolts', '40');
 * await db.close();
 */
export function connect(options: ConnectOptions = {}): Promise<Database> {
  return openDatabaseOn(NODE, options);
}

/** For the package's own commands, which ask nodes for more than the SDK offers. */
export function openSessions(options: ConnectOptions): Promise<Sessions> {
  return openSessionsOn(NODE, options);
}

export async function openPorts(seed: Bytes): Promise<ClientPorts> {
  const { createLibp2pTransport } = await import('./cluster/libp2p-transport.js');
  return {
    transport: await createLibp2pTransport(seed),
    clock: systemClock,
    randomBytes: (count) => randomFillSync(new Uint8Array(count)),
  };
}

export function loadCluster(given: ClusterContents): Cluster {
  const isPath = typeof given === 'string' && isClusterPath(given);
  return isPath ? readClusterFile(given) : clusterFromContents(given);
}

function loadKey(given: string | Uint8Array): Bytes {
  const isPath = typeof given === 'string' && !given.includes('-----BEGIN');
  return isPath ? readKeyFile(given) : keyFromContents(given);
}
