/** Opens the SDK on real files, sockets and time. */

import { randomFillSync } from 'node:crypto';
import { join } from 'node:path';
import type { Bytes } from '../crypto/bytes.js';
import { createSigner } from '../crypto/signature.js';
import { toCacheBounds } from './cache.js';
import { Session, indexOfNode } from './cluster/session.js';
import { heightOfCursor } from './cursor.js';
import { SessionDatabase } from './database.js';
import {
  CLIENT_KEY_FILE,
  CLUSTER_FILE,
  readClusterFile,
  readKeyFile,
  resolveDir,
} from './files.js';
import { requireOptions } from './options.js';
import { type Cluster, parseCluster } from './protocol/cluster.js';
import { invalidInput } from './protocol/errors.js';
import { parsePrivateKey } from './protocol/keys.js';
import { systemClock } from './system-clock.js';
import type { ConnectOptions, Database, Misbehaviour } from './types.js';

const TIMEOUT_MS_DEFAULT = 10_000;
const CONNECT_USAGE = "connect takes an object, such as { dir: '.veridur' }";

/**
 * Opens a database. It needs no live node: the client dials and redials as calls need it to.
 *
 * @example
 * const db = await connect({ dir: '.veridur' });
 * await db.put('stock/bolts', '40');
 * await db.close();
 */
export async function connect(options: ConnectOptions = {}): Promise<Database> {
  requireOptions(options, CONNECT_USAGE);
  const cache = toCacheBounds(options.cache);
  return new SessionDatabase(await openSession(options), cache);
}

/** For the package's own commands, which ask nodes for more than the SDK offers. */
export async function openSession(options: ConnectOptions): Promise<Session> {
  const { node, seen, timeoutMs = TIMEOUT_MS_DEFAULT, onMisbehaviour = warn } = options;
  const dir = resolveDir(options.dir);
  const cluster = loadCluster(options.cluster ?? join(dir, CLUSTER_FILE));
  const seed = loadKey(options.key ?? join(dir, CLIENT_KEY_FILE));
  if (!Number.isFinite(timeoutMs) || timeoutMs <= 0)
    throw invalidInput('timeoutMs must be a positive number');
  if (typeof onMisbehaviour !== 'function') throw invalidInput('onMisbehaviour must be a function');
  if (node !== undefined) indexOfNode(cluster, node);
  const seenHeight = seen === undefined ? 0 : heightOfCursor(seen);

  // libp2p takes up to a second to load, so it waits until the input is known to be good.
  const { createLibp2pTransport } = await import('./cluster/libp2p-transport.js');
  const settings = {
    cluster,
    signer: createSigner(seed),
    timeoutMs,
    node,
    seenHeight,
    onMisbehaviour,
  };
  const ports = {
    transport: await createLibp2pTransport(seed),
    clock: systemClock,
    randomBytes: (count: number) => randomFillSync(new Uint8Array(count)),
  };
  return new Session(settings, ports);
}

export function loadCluster(given: NonNullable<ConnectOptions['cluster']>): Cluster {
  if (typeof given === 'string' && !given.trimStart().startsWith('{'))
    return readClusterFile(given);
  return parseCluster(
    given instanceof Uint8Array ? new TextDecoder().decode(given) : given,
    'the cluster option',
  );
}

function loadKey(given: string | Uint8Array): Bytes {
  if (typeof given === 'string' && !given.includes('-----BEGIN')) return readKeyFile(given);
  return parsePrivateKey(
    given instanceof Uint8Array ? new TextDecoder().decode(given) : given,
    'the key option',
  );
}

function warn({ node, reason }: Misbehaviour): void {
  console.error(`veridur: ${node} was caught lying (${reason}); asking other nodes instead`);
}
