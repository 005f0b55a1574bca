/** Finds loopback ports that nothing listens on. */

import { randomInt } from 'node:crypto';
import { createServer } from 'node:net';
import { VeridurError } from '../../client/protocol/errors.js';

export const LOOPBACK = '127.0.0.1';
export const PORT_MAX = 65_535;
/** From the first node's port. A local cluster's nodes and replicas listen below it. */
export const GATEWAY_PORT_OFFSET = 80;

/** Browsers and `fetch` refuse some ports, of which the last is 10080. */
const SEARCH_FROM_PORT = 10_081;
/** From here up, Linux gives ports to outgoing connections, which could take a stopped node's. */
const EPHEMERAL_FROM_PORT = 32_768;
const SEARCHES_MAX = 50;

export function canListenOn(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const server = createServer((socket) => socket.destroy());
    server.once('error', () => resolve(false));
    server.listen(port, LOOPBACK, () => server.close(() => resolve(true)));
  });
}

/** The first of `count` free ports in a row. It is random, so that parallel runs do not collide. */
export async function findFreePorts(count: number): Promise<number> {
  for (let search = 0; search < SEARCHES_MAX; search++) {
    const first = randomInt(SEARCH_FROM_PORT, EPHEMERAL_FROM_PORT - count);
    const checks = Array.from({ length: count }, (_, index) => canListenOn(first + index));
    if ((await Promise.all(checks)).every(Boolean)) return first;
  }
  throw new VeridurError(
    'UNAVAILABLE',
    `found no ${count} free ports in a row on ${LOOPBACK}; check that programs may listen there`,
  );
}
