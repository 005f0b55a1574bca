/**
 * The cluster that carries on a backup's ledger. The state keeps rights, accounts and transfer ids.
 * Members and admins are each cluster's own, so the new file must list them.
 */

import { randomBytes } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { clashOf } from '../../../client/cli/admin/replica-file.js';
import { formatClusterFile } from '../../../client/cli/cluster-file.js';
import { toText } from '../../../client/encoding.js';
import { formatAddress } from '../../../client/protocol/address.js';
import {
  type Cluster,
  type ClusterFile,
  allPartitionsOf,
  parseCluster,
} from '../../../client/protocol/cluster.js';
import { invalidInput, quote } from '../../../client/protocol/errors.js';
import { SystemKey, adminsIn } from '../../../client/protocol/governance.js';
import type { Member } from '../../../client/protocol/roster.js';
import { itemAt } from '../../../crypto/assert.js';
import { toByteString, toHex } from '../../../crypto/bytes.js';
import { listedAddressOf } from '../../../client/protocol/partitions/layout.js';
import type { BackupReader } from '../backup/reader.js';

const NONCE_BYTES = 16;

/** `fresh` is a cluster whose members and admins take the place of the backup's. */
export async function successorOf(
  backup: BackupReader,
  fresh: Cluster | undefined,
  source: string,
): Promise<Cluster> {
  const old = backup.cluster;
  if (fresh !== undefined && !isDeepStrictEqual(fresh.splits, old.splits)) {
    const splits = old.splits.map((split) => ` --split ${quote(toText(split))}`).join('');
    throw invalidInput(
      `${source} divides the keys otherwise than ${backup.path} does, and a restore cannot move them; make it with${splits || 'out --split'}`,
    );
  }
  const { webSockets, replicas = [] } = (fresh ?? old).file;
  const { members, partitions } = layoutOf(allPartitionsOf(fresh ?? old));
  const firstClients = [...new Set([...old.clients, ...(fresh?.clients ?? [])])];
  // Every partition has the same admins and rights.
  const records = await itemAt(backup.parts, 0).valuesOf([
    SystemKey.admins(old),
    ...firstClients.map((key) => SystemKey.rights(key)),
  ]);
  const admins = fresh?.admins ?? adminsIn(old, records.get(SystemKey.admins(old)));
  // A key's record overrules the file, and a key without one has rights by the file alone.
  const clients = firstClients.filter(
    (key) => !records.has(SystemKey.rights(key)) && !members.some((member) => member.key === key),
  );

  const file: Omit<ClusterFile, 'format'> = {
    members: members.map(({ name, key, address }) => ({
      name,
      key: toHex(key),
      address: formatAddress(address),
    })),
    admins: admins.keys.map(toHex),
    threshold: admins.threshold,
    clients: clients.map(toHex),
    partitions,
    webSockets,
    // Their rights are in the state. A member may since have taken the place of one.
    replicas: replicas.filter((replica) => !members.some((member) => clashOf(replica, member))),
    restoredFrom: {
      cluster: { ...old.file, replicas: [] },
      headers: backup.snapshots.map(({ bytes }) => toHex(toByteString(bytes))),
      nonce: randomBytes(NONCE_BYTES).toString('hex'),
    },
  };
  return parseCluster(formatClusterFile(file), `cannot make ${source}`);
}

/** Each partition keeps its latest members, in their order, and its preferred leader if that is one of them. */
function layoutOf(
  all: readonly Cluster[],
): { members: Member[] } & Pick<ClusterFile, 'partitions'> {
  const changedMs = ({ rosters, changes }: Cluster): number =>
    itemAt(rosters, changes.length).base.timeMs;
  // A file has one key for a name. If only some partitions had taken on a new one, all get it.
  const byName = new Map<string, Member>();
  for (const { members, group } of all.toSorted(
    (one, other) => changedMs(one) - changedMs(other),
  )) {
    for (const member of members) {
      const address = listedAddressOf(group.partition, member.address);
      byName.set(member.name, { ...member, address });
    }
  }

  const partitions = itemAt(all, 0).file.partitions?.map(({ from, leader }, partition) => {
    const names = itemAt(all, partition).members.map(({ name }) => name);
    return {
      from,
      members: isDeepStrictEqual(names, [...byName.keys()]) ? undefined : names,
      leader: names.find((name) => name === leader),
    };
  });
  return { members: [...byName.values()], partitions };
}
