/** Decides which cluster a folder is restored into, and refuses what could not work. Writes nothing. */

import { randomBytes } from 'node:crypto';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileError } from '../../client/cli/disk.js';
import { CLUSTER_FILE, readClusterFile, readKeyFile } from '../../client/files.js';
import { type Cluster, parseCluster } from '../../client/protocol/cluster.js';
import { invalidInput } from '../../client/protocol/errors.js';
import type { Member } from '../../client/protocol/roster.js';
import { toByteString, toHex } from '../../crypto/bytes.js';
import { createSigner } from '../../crypto/signature.js';
import { canOrderRejoin } from '../../node/peers/joining.js';
import { formatClusterFile } from '../../client/cli/cluster-file.js';
import { DATA_FOLDER, NODE_KEY_FILE } from '../local-cluster/node-folder.js';
import type { BackupReader } from './backup-reader.js';
import { PARTIAL_PREFIX } from './durable-files.js';

const NONCE_BYTES = 16;

export interface RestorePlan {
  readonly folder: string;
  /** The cluster of the folder's file, if it has one. */
  readonly found: Cluster | undefined;
  /** The cluster that the node will be in. */
  readonly cluster: Cluster;
  readonly member: Member;
  /** Whether the node will have blocks of its cluster, and no record of how it voted on them. */
  readonly mustRejoin: boolean;
}

export interface RestoreChoices {
  readonly newGenesis?: boolean;
  /** The file of the cluster that the backup is of, if the folder has that of new members. */
  readonly cluster?: string;
}

export function planRestore(
  backup: BackupReader,
  folder: string,
  choices: RestoreChoices,
): RestorePlan {
  const { newGenesis: isNew = false, cluster: oldPath } = choices;
  const keyPath = join(folder, NODE_KEY_FILE);
  if (!existsSync(keyPath))
    throw invalidInput(`there is no ${keyPath}; put there the key of the node to restore`);
  const { publicKey } = createSigner(readKeyFile(keyPath));
  requireNoData(join(folder, DATA_FOLDER));

  const clusterPath = join(folder, CLUSTER_FILE);
  const found = existsSync(clusterPath) ? readClusterFile(clusterPath) : undefined;
  const given = found ?? backup.cluster;
  if (oldPath !== undefined) backup.requireOf(readClusterFile(oldPath), oldPath);
  if (
    isNew &&
    oldPath === undefined &&
    given.id !== backup.cluster.id &&
    !backup.isOriginOf(given)
  ) {
    throw invalidInput(
      `${backup.path} is a backup of cluster ${toHex(backup.cluster.id)}, which ${clusterPath} is not; if the members are new, name the old cluster's file with --cluster`,
    );
  }
  if (!isNew) backup.requireOf(given, clusterPath);
  const cluster = isNew ? successorOf(backup, given, clusterPath) : given;

  const member = cluster.members.find(({ key }) => key === publicKey);
  if (member === undefined) {
    throw invalidInput(
      `${found ? clusterPath : backup.path} has no member with the key of ${keyPath}, ${toHex(publicKey)}; use a member's key, or a ${CLUSTER_FILE} that lists this one with --new-genesis`,
    );
  }
  const mustRejoin = backup.snapshot.height > cluster.genesis.height;
  if (mustRejoin && !canOrderRejoin(cluster)) {
    throw invalidInput(
      `a cluster of ${cluster.members.length} cannot order the return of a restored node without it; add --new-genesis`,
    );
  }
  return { folder, found, cluster, member, mustRejoin };
}

function requireNoData(data: string): void {
  let names: string[];
  try {
    names = existsSync(data) ? readdirSync(data) : [];
  } catch (error) {
    throw fileError('read', data, error);
  }
  // It may be a disk of its own, or hold what a killed restore left.
  if (names.every((name) => name === 'lost+found' || name.startsWith(PARTIAL_PREFIX))) return;
  throw invalidInput(
    `${data} is not empty, and is never overwritten; stop the node and move that folder away first`,
  );
}

function successorOf(backup: BackupReader, given: Cluster, source: string): Cluster {
  if (backup.isOriginOf(given)) {
    throw invalidInput(
      `${source} already has a new genesis from this backup; leave out --new-genesis to join that cluster, or put back the earlier cluster file if that one is lost too`,
    );
  }
  const restoredFrom = {
    cluster: backup.cluster.file,
    header: toHex(toByteString(backup.snapshot.bytes)),
    nonce: randomBytes(NONCE_BYTES).toString('hex'),
  };
  return parseCluster(formatClusterFile({ ...given.file, restoredFrom }), `cannot make ${source}`);
}
