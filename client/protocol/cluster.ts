/** A cluster as far as it is known: its genesis, which is all that a client trusts, and the changes since. */

import {
  VerificationError,
  decodeOrReject,
  demand,
  itemAt,
  unlessRejected,
} from '../../crypto/assert.js';
import type { Bytes } from '../../crypto/bytes.js';
import type { Group } from '../../crypto/certificate.js';
import type { Hash } from '../../crypto/hash.js';
import type { PublicKey } from '../../crypto/signature.js';
import { toClusterFile } from './cluster-file.js';
import { VeridurError, invalidInput } from './errors.js';
import type { ClusterFile } from './file-types.js';
import { NewerFormat } from './format.js';
import { SignedHeader } from './generated/wire.js';
import { foundCluster } from './genesis.js';
import type { Admins } from './governance.js';
import { type Header, type RosterEntry, headerBodyOf } from './header.js';
import { bytesOf, hexOf } from './hex.js';
import type { Splits } from './partitions/splits.js';
import type { ListedReplica } from './replica-list.js';
import { type Member, type Roster, withChanges } from './roster.js';

export type { ClusterFile };

/** What each partition has of its own. A cluster that is not divided has one. */
export interface Partition {
  /** Those of the last roster. */
  readonly members: readonly Member[];
  readonly rosters: readonly Roster[];
  /** The header that announced each roster but the first. */
  readonly changes: readonly SignedHeader[];
  readonly replicas: readonly ListedReplica[];
  /** The name of the member that should lead while it behaves. */
  readonly leader: string | undefined;
  /** Its members at the genesis, and the same as the signers of its first epoch. */
  readonly founders: readonly RosterEntry[];
  readonly group: Group;
  readonly genesis: Header;
  /** The cluster that made the blocks before the genesis. */
  readonly predecessor: Cluster | undefined;
  /** Set by `clusterAt` on a predecessor: the genesis that ended its last members' term. */
  readonly nextGenesis?: Header | undefined;
}

/** Seen from one partition. `partitionOf` turns to another, and `withChanges` gives it later members. */
export interface Cluster extends Partition {
  /** The hash of the genesis. Addresses and changes are no part of it. */
  readonly id: Hash;
  /** These two are as they were at the genesis. */
  readonly admins: Admins;
  readonly clients: ReadonlySet<PublicKey>;
  readonly splits: Splits;
  readonly partitions: readonly Partition[];
  /** With every change that `partitions` have. The two change only together. */
  readonly file: ClusterFile;
}

/** Takes the file's bytes, its text or its parsed JSON, and gives the first partition. `source` names it in errors. */
export function parseCluster(contents: unknown, source: string): Cluster {
  try {
    return toCluster(toClusterFile(contents));
  } catch (error) {
    if (error instanceof VeridurError || error instanceof NewerFormat)
      throw invalidInput(`${source}: ${error.message}`, error);
    if (!(error instanceof VerificationError)) throw error;
    throw invalidInput(
      `${source}: not a cluster file (${error.message}); use the cluster.json that "veridur init" wrote`,
      error,
    );
  }
}

export function partitionOf(cluster: Cluster, partition: number): Cluster {
  if (partition === cluster.group.partition) return cluster;
  return { ...cluster, nextGenesis: undefined, ...itemAt(cluster.partitions, partition) };
}

export function allPartitionsOf(cluster: Cluster): Cluster[] {
  return cluster.partitions.map((_, partition) => partitionOf(cluster, partition));
}

/** `partitions` are all of one cluster, in order. Gives one of them, which knows what each has learnt of itself. */
export function mergeChanges(partitions: readonly Cluster[], partition = 0): Cluster {
  const cluster = itemAt(partitions, partition);
  const changes = partitions.flatMap((each) => each.changes);
  if (changes.length === 0) return cluster;
  return {
    ...cluster,
    partitions: partitions.map((each, number) => itemAt(each.partitions, number)),
    file: { ...cluster.file, changes: changes.map((change) => hexOf(SignedHeader.encode(change))) },
  };
}

/** Its first partition before any change, which is the same to every node whatever its file has learnt since. */
export function atGenesis({ file }: Cluster): Cluster {
  return toCluster({ ...file, changes: undefined });
}

/** This cluster, or the one before it that made the block at `height`. */
export function clusterAt(cluster: Cluster, height: number): Cluster {
  let maker = cluster;
  while (maker.predecessor !== undefined && height < maker.genesis.height)
    maker = { ...maker.predecessor, nextGenesis: maker.genesis };
  return maker;
}

/** The cluster whose members must have signed this header, to go by its partition and height. */
export function makerOf(cluster: Cluster, header: Bytes): Cluster {
  return clusterAt(partitionNamedBy(cluster, header), headerBodyOf(header).height);
}

/** Takes changes as a cluster file has them. Undefined unless they follow from what is known. */
export function withChangesInHex(
  cluster: Cluster,
  changes: readonly string[],
): Cluster | undefined {
  return unlessRejected(() => withChanges(cluster, changes.map(decodeChange)));
}

function toCluster(file: ClusterFile): Cluster {
  const origin = file.restoredFrom?.cluster;
  let cluster = foundCluster(file, origin ? allPartitionsOf(toCluster(origin)) : []);
  try {
    for (const change of file.changes?.map(decodeChange) ?? [])
      cluster = withChanges(partitionNamedBy(cluster, change.header), [change]);
  } catch (error) {
    if (error instanceof NewerFormat || !(error instanceof VerificationError)) throw error;
    throw invalidInput(
      'its "changes" do not follow from its genesis; use a copy that "veridur member file" wrote',
    );
  }
  return partitionOf(cluster, 0);
}

function partitionNamedBy(cluster: Cluster, header: Bytes): Cluster {
  const { partition } = headerBodyOf(header);
  demand(partition < cluster.partitions.length, 'a header is from another partition');
  return partitionOf(cluster, partition);
}

function decodeChange(digits: string): SignedHeader {
  return decodeOrReject(SignedHeader, bytesOf(digits));
}
