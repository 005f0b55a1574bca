/** Changes the replicas that a cluster file lists. They are no part of its genesis. */

import { formatAddress } from '../../protocol/address.js';
import type { Cluster } from '../../protocol/cluster.js';
import { invalidInput } from '../../protocol/errors.js';
import { REPLICAS_MAX } from '../../protocol/limits.js';
import { requireOwnPorts } from '../../protocol/partitions/layout.js';
import { toReplica } from '../../protocol/replica-list.js';
import type { ReplicaEntry } from '../../protocol/file-types.js';
import type { Member } from '../../protocol/roster.js';
import { normalAddress } from './actions.js';
import { editClusterFile } from './edit-cluster-file.js';
import { membersByPartition } from './member-partitions.js';

export function editReplicas(
  path: string,
  edit: (listed: readonly ReplicaEntry[]) => readonly ReplicaEntry[],
): void {
  editClusterFile(path, ({ file }) => ({ ...file, replicas: [...edit(file.replicas ?? [])] }));
}

/** `cluster` has today's members, which its file may not. */
export function withReplica(
  cluster: Cluster,
  listed: readonly ReplicaEntry[],
  entry: ReplicaEntry,
): ReplicaEntry[] {
  if (listed.length >= REPLICAS_MAX)
    throw invalidInput(`a cluster file lists up to ${REPLICAS_MAX} replicas; remove one first`);
  const members = membersByPartition(cluster);
  const rivals = {
    member: members,
    'founding member': cluster.file.members.map(toReplica),
    replica: listed.map(toReplica),
  };
  for (const [role, others] of Object.entries(rivals)) {
    for (const other of others) {
      const same = clashOf(entry, other);
      if (same === undefined) continue;
      throw invalidInput(`the ${role} ${other.name} has that ${same}; give the replica its own`);
    }
  }
  requireOwnPorts([toReplica(entry), ...members], 1 + cluster.splits.length);
  return [...listed, entry];
}

/** What the two have in common, and must not. */
export function clashOf(
  entry: ReplicaEntry,
  other: Member,
): 'name' | 'key' | 'address' | undefined {
  const replica = toReplica(entry);
  const placeOf = ({ address }: Member): string => normalAddress(formatAddress(address));
  if (replica.name === other.name) return 'name';
  if (replica.key === other.key) return 'key';
  return placeOf(replica) === placeOf(other) ? 'address' : undefined;
}
