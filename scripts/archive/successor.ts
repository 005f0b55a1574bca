/**
 * The cluster that carries on a backup's ledger. The state keeps rights, accounts and transfer ids.
 * Members and admins are each cluster's own, so the new file must list them.
 */

import { randomBytes } from 'node:crypto';
import { clashOf } from '../../client/cli/admin/replica-file.js';
import { formatClusterFile } from '../../client/cli/cluster-file.js';
import { formatAddress } from '../../client/protocol/address.js';
import { type Cluster, type ClusterFile, parseCluster } from '../../client/protocol/cluster.js';
import { SystemKey, adminsIn } from '../../client/protocol/governance.js';
import { toByteString, toHex } from '../../crypto/bytes.js';
import type { BackupReader } from './backup-reader.js';

const NONCE_BYTES = 16;

/** `fresh` is a cluster whose members and admins take the place of the backup's. */
export async function successorOf(
  backup: BackupReader,
  fresh: Cluster | undefined,
  source: string,
): Promise<Cluster> {
  const old = backup.cluster;
  const {
    members,
    file: { webSockets, replicas = [] },
  } = fresh ?? old;
  const firstClients = [...new Set([...old.clients, ...(fresh?.clients ?? [])])];
  const records = await backup.valuesOf([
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
    webSockets,
    // Their rights are in the state. A member may since have taken the place of one.
    replicas: replicas.filter((replica) => !members.some((member) => clashOf(replica, member))),
    restoredFrom: {
      cluster: { ...old.file, replicas: [] },
      headers: [toHex(toByteString(backup.snapshot.bytes))],
      nonce: randomBytes(NONCE_BYTES).toString('hex'),
    },
  };
  return parseCluster(formatClusterFile(file), `cannot make ${source}`);
}
