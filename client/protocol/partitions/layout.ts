/** How a cluster file divides the keys, and who runs each part. */

import { type ByteString, toByteString } from '../../../crypto/bytes.js';
import type { Field } from '../../../crypto/hash.js';
import type { Address } from '../address.js';
import { invalidInput, quote } from '../errors.js';
import type { PartitionEntry } from '../file-types.js';
import { KEY_BYTES_MAX, MEMBERS_MAX, PARTITIONS_MAX } from '../limits.js';
import * as shape from '../shape.js';
import type { Splits } from './splits.js';

const PORT_MAX = 65_535;

export const partitionsShape: shape.Shape<PartitionEntry[]> = shape.list(
  shape.exactly({
    from: shape.unicode,
    members: shape.optional(shape.list(shape.string, 1, MEMBERS_MAX)),
    leader: shape.optional(shape.string),
  }),
  1,
  PARTITIONS_MAX,
);

export interface Layout {
  readonly splits: Splits;
  /** By partition, the names of its founders. */
  readonly founders: readonly (readonly string[])[];
  /** What it adds to the genesis: nothing, for a cluster that is not divided. */
  readonly fields: readonly Field[];
}

export function toLayout(
  names: readonly string[],
  entries: readonly PartitionEntry[] = [{ from: '' }],
): Layout {
  const starts = entries.map(({ from }) => toByteString(new TextEncoder().encode(from)));
  const founders = entries.map(({ from, members = names }, index) => {
    const [start = '', before] = [starts[index], starts[index - 1]];
    if (before === undefined ? start !== '' : start <= before || start.length > KEY_BYTES_MAX) {
      throw invalidInput(
        `partition ${index} cannot start at ${quote(from)}; the first starts at "", and each other at a later key, of up to ${KEY_BYTES_MAX} bytes`,
      );
    }
    const odd = members.find((name, at) => !names.includes(name) || members.indexOf(name) < at);
    if (odd === undefined) return members;
    throw invalidInput(
      `partition ${index} lists ${quote(odd)} twice, or it is no member; list each of its members once, by name`,
    );
  });
  const idle = names.find((name) => !founders.flat().includes(name));
  if (idle !== undefined)
    throw invalidInput(`${idle} is in no partition; list it in one, or leave it out`);
  const isPlain = entries.length === 1 && founders[0]?.join() === names.join();
  const fields = founders.flatMap((members, index) => [
    starts[index] as ByteString,
    members.length,
    ...members.map((name) => name as ByteString),
  ]);
  return { splits: starts.slice(1), founders, fields: isPlain ? [] : [entries.length, ...fields] };
}

/** A node or replica listens for each partition on a port of its own, counting up from its address. */
export function addressFor(partition: number, address: Address): Address {
  return partition === 0 ? address : { ...address, port: address.port + partition };
}

/** The inverse of {@link addressFor}: the address as a cluster file gives it. */
export function listedAddressOf(partition: number, address: Address): Address {
  return { ...address, port: address.port - partition };
}

export function requireOwnPorts(
  servers: readonly { name: string; address: Address }[],
  partitionCount: number,
): void {
  if (partitionCount === 1) return;
  for (const { name, address } of servers) {
    const { host, port } = address;
    const isInTheWay = (other: (typeof servers)[number]): boolean =>
      other.name !== name &&
      other.address.host === host &&
      other.address.port >= port &&
      other.address.port < port + partitionCount;
    if (port + partitionCount - 1 <= PORT_MAX && !servers.some(isInTheWay)) continue;
    throw invalidInput(
      `${name} takes a port for each partition, ${port} to ${port + partitionCount - 1}; give it ports that exist, and that no other uses`,
    );
  }
}
