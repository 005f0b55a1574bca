/**
 * Which partitions a change of members is for. Approvals add up only if their bytes are the same, so
 * this follows from the words typed, and for a replacement from where the ledger has that name.
 */

import { itemAt } from '../../../crypto/assert.js';
import { type ByteString, toByteString } from '../../../crypto/bytes.js';
import { type Cluster, allPartitionsOf } from '../../protocol/cluster.js';
import { invalidInput } from '../../protocol/errors.js';
import type { MembersChange } from '../../protocol/generated/ledger.js';
import type { RosterEntry } from '../../protocol/header.js';
import { listedAddressOf } from '../../protocol/partitions/layout.js';
import { type PartitionSet, type Splits, allOf, only } from '../../protocol/partitions/splits.js';
import type { Member } from '../../protocol/roster.js';
import { requirePartition } from '../ledger/partitions.js';

/** By partition, the members as they will be once any change that waits has been made. */
export type Seats = readonly (readonly RosterEntry[])[];

/** Each member once for each of its partitions, at the address that admins give: that of its first port. */
export function membersByPartition(cluster: Cluster): (Member & { partition: number })[] {
  return allPartitionsOf(cluster).flatMap(({ members }, partition) =>
    members.map((member) => ({
      ...member,
      address: listedAddressOf(partition, member.address),
      partition,
    })),
  );
}

/** As `MembersChange.partitions` has it, where all of them are 0. */
export async function partitionsFor(
  change: MembersChange,
  given: { splits: Splits; named: readonly number[] | undefined; readSeats: () => Promise<Seats> },
): Promise<PartitionSet> {
  const { splits, named, readSeats } = given;
  named?.forEach((partition) => requirePartition(splits, partition));
  // Only a replacement is refused where its name is absent.
  const isForAll = splits.length === 0 || (named === undefined && change.replace.length === 0);
  if (isForAll) return 0;
  const set = named ? setOf(named) : seatedIn(await readSeats(), namesOf(change.replace));
  return set === allOf(splits) ? 0 : set;
}

/** A node that joined every partition of a cluster that has a group for each would be a surprise. */
export function requireAlike(seats: Seats, { add }: MembersChange): void {
  const added = namesOf(add);
  const lists = seats.map((members) =>
    members
      .flatMap(({ name }) => (added.includes(name) ? [] : name))
      .sort()
      .join(),
  );
  if (added.length === 0 || new Set(lists).size === 1) return;
  throw invalidInput(
    'the partitions have different members; say which to add to with --partition N, once for each, and see "veridur member list"',
  );
}

function seatedIn(seats: Seats, names: readonly ByteString[]): PartitionSet {
  const sets = names.map((name) =>
    setOf(
      seats.flatMap((members, partition) =>
        members.some((member) => member.name === name) ? partition : [],
      ),
    ),
  );
  // The nodes refuse a name that is nowhere, and say which.
  if (sets.includes(0)) return 0;
  if (new Set(sets).size === 1) return itemAt(sets, 0);
  throw invalidInput(
    `${names.join(', ')} are not in the same partitions; replace each with a command of its own`,
  );
}

function namesOf(entries: MembersChange['add']): ByteString[] {
  return entries.map(({ name }) => toByteString(name));
}

function setOf(partitions: readonly number[]): PartitionSet {
  return partitions.reduce((set, partition) => set | only(partition), 0);
}
