/** Which partitions a node runs, and where it listens for each. */

import { existsSync } from 'node:fs';
import { type Address, parseAddress } from '../../client/protocol/address.js';
import type { Cluster } from '../../client/protocol/cluster.js';
import { invalidInput } from '../../client/protocol/errors.js';
import { addressFor } from '../../client/protocol/partitions/layout.js';
import { findMember } from '../../client/protocol/roster.js';
import { itemAt } from '../../crypto/assert.js';
import type { PublicKey } from '../../crypto/signature.js';
import { partitionFolder } from '../../node/data-folder.js';
import { listenAddressOf } from '../../node/network/listen-address.js';
import { PORT_MAX } from '../local-cluster/ports.js';

export function isMemberOf({ members }: Cluster, self: PublicKey): boolean {
  return members.some(({ key }) => key === self);
}

/** Those that are `chosen`; else those that list it, or whose data may know better; else all. */
export function partitionsToRun(
  clusters: readonly Cluster[],
  self: PublicKey,
  dataFolder: string,
  chosen: readonly number[] | undefined,
): number[] {
  const all = clusters.map((_, partition) => partition);
  for (const partition of chosen ?? []) requirePartition(partition, all.length);
  const isOwn = (partition: number): boolean => {
    const cluster = itemAt(clusters, partition);
    return (
      chosen?.includes(partition) ??
      (isMemberOf(cluster, self) || existsSync(partitionFolder(dataFolder, cluster.group)))
    );
  };
  return all.some(isOwn) ? all.filter(isOwn) : all;
}

export function requirePartition(partition: number, count: number): void {
  if (partition < count) return;
  const choice = count === 1 ? 'it has only partition 0' : `choose one from 0 to ${count - 1}`;
  throw invalidInput(`the cluster has no partition ${partition}; ${choice}`);
}

/** Undefined where its address as a member of that partition will do. */
export function listenAddressFor(
  partition: number,
  clusters: readonly Cluster[],
  self: PublicKey,
  { listen }: { listen?: string },
): Address | undefined {
  if (listen !== undefined) return countingUp(parseAddress(listen), partition);
  if (findMember(itemAt(clusters, partition), self)) return undefined;
  const listed = clusters.findIndex((cluster) => isMemberOf(cluster, self));
  const address = clusters[listed]?.members.find(({ key }) => key === self)?.address;
  return address && countingUp(listenAddressOf(address), partition - listed);
}

export function countingUp(first: Address, partition: number): Address {
  const address = addressFor(partition, first);
  if (address.port <= PORT_MAX) return address;
  throw invalidInput(
    `there is no port ${address.port}; give --listen a lower one, since each partition takes the next`,
  );
}
