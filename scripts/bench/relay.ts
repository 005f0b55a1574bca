/** Stands between a client and one node, to count the node's answers or to make them late. */

import { once } from 'node:events';
import { type AddressInfo, type Socket, connect, createServer } from 'node:net';
import { join } from 'node:path';
import { CLUSTER_FILE, readClusterFile } from '../../client/files.js';
import type { Database } from '../../client/index.js';
import { parseAddress } from '../../client/protocol/address.js';
import { itemAt } from '../../crypto/assert.js';
import { LOOPBACK } from '../local-cluster/ports.js';
import type { TemporaryCluster } from '../temporary/cluster.js';
import type { Resources } from '../temporary/resources.js';

export interface Relay {
  /** It must never fall, or later bytes would pass earlier ones. */
  delayMs: number;
  answerBytes: number;
}

/** A client that asks the first node first, and reaches it only through the relay. */
export async function connectThroughRelay(
  resources: Resources,
  cluster: TemporaryCluster,
): Promise<{ db: Database; relay: Relay }> {
  const { file } = readClusterFile(join(cluster.dir, CLUSTER_FILE));
  const first = itemAt(file.members, 0);
  const relay = { delayMs: 0, answerBytes: 0 };
  const port = await listen(resources, relay, parseAddress(first.address).port);
  const members = file.members.with(0, { ...first, address: `${LOOPBACK}:${port}` });
  return { db: await cluster.connect({ cluster: { ...file, members }, node: first.name }), relay };
}

async function listen(resources: Resources, relay: Relay, nodePort: number): Promise<number> {
  const server = createServer({ noDelay: true }, (client: Socket) => {
    const node = connect({ host: LOOPBACK, port: nodePort, noDelay: true });
    client.pipe(node);
    node.on('data', (chunk) => {
      relay.answerBytes += chunk.length;
      if (relay.delayMs === 0) client.write(chunk);
      else setTimeout(() => client.write(chunk), relay.delayMs).unref();
    });
    const end = (): void => [client, node].forEach((socket) => socket.destroy());
    for (const socket of [client, node]) socket.on('error', end).on('close', end);
  });
  await resources.acquire(
    () => once(server.listen(0, LOOPBACK), 'listening'),
    () => void server.close(),
  );
  return (server.address() as AddressInfo).port;
}
