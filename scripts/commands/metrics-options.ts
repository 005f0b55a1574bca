/** The options that say where metrics are served. Without one, no port is opened. */

import { InvalidArgumentError } from 'commander';
import { type Address, parseAddress } from '../../client/protocol/address.js';
import type { Member } from '../../client/protocol/roster.js';
import { invalidInput } from '../../client/protocol/errors.js';
import { LOOPBACK, PORT_MAX } from '../local-cluster/ports.js';

export function metricsAddress(text: string): Address {
  try {
    return parseAddress(text.includes(':') ? text : `${LOOPBACK}:${text}`);
  } catch {
    throw new InvalidArgumentError('Give a port or HOST:PORT, such as 9400 or 0.0.0.0:9400.');
  }
}

export function requireMetricsPorts(
  first: number,
  members: readonly Member[],
  portsEach = 1,
): void {
  const last = first + members.length - 1;
  const isTaken = members.some(({ address: { port } }) => port + portsEach > first && port <= last);
  if (first >= 1 && last <= PORT_MAX && !isTaken) return;
  throw invalidInput(
    `metrics cannot take ports ${first} to ${last}; give --metrics the first of ${members.length} ports that the nodes do not use`,
  );
}
