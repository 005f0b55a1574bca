/** The cluster file: the genesis, which is all that a client trusts, and what helps to find the members. */

import {
  VerificationError,
  decodeOrReject,
  demand,
  itemAt,
  unlessRejected,
} from '../../crypto/assert.js';
import type { Group } from '../../crypto/certificate.js';
import { type Hash, Tag, hashFields } from '../../crypto/hash.js';
import type { PublicKey } from '../../crypto/signature.js';
import {
  type ByteString,
  type Bytes,
  EMPTY,
  compare,
  fromHex,
  toBytes,
} from '../../crypto/bytes.js';
import { parseAddress } from './address.js';
import { VeridurError, invalidInput } from './errors.js';
import { HeaderBody } from './generated/ledger.js';
import { SignedHeader } from './generated/wire.js';
import type { Admins } from './governance.js';
import { type Header, type RosterEntry, decodeHeader, genesisHeader } from './header.js';
import { readJson } from './json-text.js';
import { parsePublicKey } from './keys.js';
import { ADMINS_MAX, MEMBERS_MAX, PARTITIONS_MAX } from './limits.js';
import {
  type PartitionEntry,
  addressFor,
  partitionsShape,
  requireOwnPorts,
  toLayout,
} from './partitions/layout.js';
import type { Splits } from './partitions/splits.js';
import { type ListedReplica, type ReplicaEntry, replicasShape, toReplica } from './replica-list.js';
import { type Member, type Roster, requireMemberName, toMember, withChanges } from './roster.js';
import * as shape from './shape.js';
import { requireWebSocketUrl } from './web-socket-url.js';

export const CLUSTER_FORMAT = 1;
const RESTORES_MAX = 100;

/** The contents of `cluster.json`. Keys are 64 hex digits. */
export interface ClusterFile {
  format: number;
  /** These four are as they were at the genesis. Admins change them in the ledger, not here. */
  members: { name: string; key: string; address: string }[];
  admins: string[];
  /** How many admins must agree. */
  threshold: number;
  /** The keys that start with every right. */
  clients: string[];
  /** By default there is one, which all the members run. */
  partitions?: PartitionEntry[];
  /** The changes of members so far, in any partition, each a certified header in hex. Nodes tell of any later ones. */
  changes?: string[];
  /** By name, where members are now, if that is not what `members` or their change says. */
  addresses?: Record<string, string>;
  /** By name, the URLs at which browsers reach members, if not at `ws://` and their addresses. */
  webSockets?: Record<string, string>;
  /** Servers that follow the ledger, and answer reads. Each copy of the file may list others. */
  replicas?: ReplicaEntry[];
  /** Set if the cluster carries on the ledger of another, from a backup of it. */
  restoredFrom?: {
    cluster: ClusterFile;
    /** The backup's last header of each partition, in hex. */
    headers: string[];
    /** Random hex, so that restoring one backup twice makes two clusters, and not a fork. */
    nonce: string;
  };
}

/** Room for a header that lists every member, with the signatures of all. */
const hex = shape.hex(1, 2 ** 16);
// Destructuring would keep all of `shape` in a bundle.
const string = shape.string;
const fileShape: shape.Shape<ClusterFile> = shape.exactly({
  format: shape.oneOf(CLUSTER_FORMAT),
  members: shape.list(
    shape.exactly({ name: string, key: string, address: string }),
    1,
    MEMBERS_MAX,
  ),
  admins: shape.list(string, 1, ADMINS_MAX),
  threshold: shape.wholeNumber(1),
  clients: shape.list(string),
  partitions: shape.optional(partitionsShape),
  changes: shape.optional(shape.list(hex)),
  addresses: shape.optional(shape.record(string)),
  webSockets: shape.optional(shape.record(string)),
  replicas: shape.optional(replicasShape),
  restoredFrom: shape.optional(
    shape.exactly({
      cluster: (json, path): ClusterFile => fileShape(json, path),
      headers: shape.list(hex, 1, PARTITIONS_MAX),
      nonce: hex,
    }),
  ),
});

/**
 * One partition of a cluster, as far as it is known. `withChanges` gives it with later members, and
 * `partitionOf` gives the others.
 */
export interface Cluster {
  /** The hash of the genesis. Addresses and changes are no part of it. */
  readonly id: Hash;
  /** Those of the last roster. */
  readonly members: readonly Member[];
  readonly rosters: readonly Roster[];
  /** The header that announced each roster but the first. */
  readonly changes: readonly SignedHeader[];
  readonly replicas: readonly ListedReplica[];
  /** The name of the member that should lead while it behaves. */
  readonly leader: string | undefined;

  // As they were at the genesis.
  readonly founders: readonly RosterEntry[];
  readonly admins: Admins;
  readonly clients: ReadonlySet<PublicKey>;
  readonly splits: Splits;
  /** Those who sign for the partition's first epoch. */
  readonly group: Group;
  readonly genesis: Header;
  /** The cluster that made the blocks before the genesis. */
  readonly predecessor: Cluster | undefined;
  readonly file: ClusterFile;
}

/** This cluster, or the one before it that made the block at `height`. */
export function clusterAt(cluster: Cluster, height: number): Cluster {
  let maker = cluster;
  while (maker.predecessor !== undefined && height < maker.genesis.height)
    maker = maker.predecessor;
  return maker;
}

/** With those of its changes of members that the cluster's file has. */
export function partitionOf(cluster: Cluster, partition: number): Cluster {
  return partition === cluster.group.partition ? cluster : toCluster(cluster.file, partition);
}

export function allPartitionsOf(cluster: Cluster): Cluster[] {
  return [0, ...cluster.splits].map((_, partition) => partitionOf(cluster, partition));
}

/** As it was at the genesis, which is the same to every node whatever its file has learnt since. */
export function foundedPartitionOf({ file }: Cluster, partition: number): Cluster {
  return toCluster({ ...file, changes: undefined }, partition);
}

/** The cluster whose members must have signed this header, to go by its partition and height. */
export function makerOf(cluster: Cluster, header: Bytes): Cluster {
  const { partition, height } = decodeOrReject(HeaderBody, header);
  demand(partition <= cluster.splits.length, 'a header is from another partition');
  return clusterAt(partitionOf(cluster, partition), height);
}

/** Takes the file's bytes, its text or its parsed JSON, and gives the first partition. `source` names it in errors. */
export function parseCluster(contents: unknown, source: string): Cluster {
  try {
    const isText = typeof contents === 'string' || contents instanceof Uint8Array;
    const first = toCluster(checkShape(isText ? parseJson(contents) : contents), 0);
    return itemAt(allPartitionsOf(first), 0);
  } catch (error) {
    if (!(error instanceof VeridurError)) throw error;
    throw invalidInput(`${source}: ${error.message}`, error);
  }
}

const REMEDY = 'use the cluster.json that "veridur init" wrote';

function parseJson(contents: string | Uint8Array): unknown {
  try {
    return readJson(contents);
  } catch (error) {
    if (!(error instanceof VerificationError)) throw error;
    throw invalidInput(`not a cluster file (${error.message}); ${REMEDY}`, error);
  }
}

function checkShape(json: unknown): ClusterFile {
  const format = shape.formatOf(json);
  if (format > CLUSTER_FORMAT) {
    throw invalidInput(
      `format ${format} is newer than this release reads (${CLUSTER_FORMAT}); upgrade veridur`,
    );
  }
  if (restoresIn(json) > RESTORES_MAX)
    throw invalidInput(`it names over ${RESTORES_MAX} restores; ${REMEDY}`);
  try {
    return fileShape(json);
  } catch (error) {
    if (!(error instanceof shape.Misshapen)) throw error;
    throw invalidInput(`not a cluster file (${error.message}); ${REMEDY}`);
  }
}

/** Counted before the file is read, which is done by recursion. */
function restoresIn(json: unknown): number {
  type Nested = { restoredFrom?: { cluster?: Nested } | null } | null | undefined;
  let count = 0;
  for (let file = json as Nested; file?.restoredFrom && count <= RESTORES_MAX; count++)
    file = file.restoredFrom.cluster;
  return count;
}

function toCluster(file: ClusterFile, partition: number): Cluster {
  const entries = file.members.map(({ name, key, address }) => {
    requireMemberName(name);
    parseAddress(address);
    return {
      name: name as ByteString,
      key: parsePublicKey(key, `the key of ${name}`),
      address: EMPTY,
    };
  });
  Object.values(file.addresses ?? {}).forEach(parseAddress);
  Object.values(file.webSockets ?? {}).forEach(requireWebSocketUrl);
  const members = entries.map((entry) => toMember(file, entry));
  const memberKeys = members.map(({ key }) => key);
  const admins = file.admins.map((key) => parsePublicKey(key, "an admin's key")).sort(compare);
  const clients = file.clients.map((key) => parsePublicKey(key, "a client's key")).sort(compare);

  requireDistinct(
    members.map(({ name }) => name),
    'two members have the same name; give each its own',
  );
  requireDistinct(memberKeys, 'two members have the same key; give each its own');
  requireDistinct(
    file.members.map(({ address }) => address),
    'two members have the same address; give each its own',
  );
  const replicas = (file.replicas ?? []).map(toReplica);
  for (const field of ['name', 'key', 'address'] as const) {
    requireDistinct(
      [...file.members, ...(file.replicas ?? [])].map((server) =>
        field === 'key' ? server.key.toLowerCase() : server[field],
      ),
      `a replica has the ${field} of a member or of another replica; give each its own`,
    );
  }
  requireDistinct(admins, 'an admin is listed twice; list each once');
  requireDistinct(clients, 'a client is listed twice; list each once');
  const both = members.find(({ key }) => admins.includes(key) || clients.includes(key));
  if (both !== undefined) {
    throw invalidInput(
      `the key of ${both.name} cannot also be an admin's or a client's; make another with "veridur keygen"`,
    );
  }
  if (file.threshold > admins.length) {
    throw invalidInput(
      `the threshold ${file.threshold} must not exceed the number of admins, ${admins.length}`,
    );
  }

  const layout = toLayout(
    members.map(({ name }) => name),
    file.partitions,
  );
  const { splits } = layout;
  requireOwnPorts([...members, ...replicas], 1 + splits.length);

  const origin = file.restoredFrom && originOf(file.restoredFrom, splits);
  const id = hashFields(Tag.genesis, [
    file.format,
    members.length,
    ...members.flatMap(({ name, key }) => [name as ByteString, key]),
    admins.length,
    ...admins,
    file.threshold,
    clients.length,
    ...clients,
    ...layout.fields,
    ...(origin ? [...origin.lasts.map(({ hash }) => hash), origin.nonce] : []),
  ]);
  const founders = itemAt(layout.founders, partition).flatMap((own) =>
    entries.filter(({ name }) => name === own),
  );
  const own = founders.map((entry) => toMember(file, entry, partition));
  const group = { clusterId: id, partition, epoch: 0, members: own.map(({ key }) => key) };
  const genesis = genesisHeader(group, origin?.lasts[partition], 1 + splits.length);
  const first: Cluster = {
    ...{
      id,
      members: own,
      rosters: [{ members: own, group, base: genesis }],
      changes: [],
      founders,
    },
    admins: { keys: admins, threshold: file.threshold },
    clients: new Set(clients),
    replicas: replicas.map((each) => ({ ...each, address: addressFor(partition, each.address) })),
    leader: file.partitions?.[partition]?.leader,
    ...{ splits, group, genesis, predecessor: origin?.predecessors[partition], file },
  };
  if (file.changes === undefined) return first;
  // One that names no partition of this cluster falls to the first, which rejects it.
  const isOwn = (change: string): boolean => {
    const named = partitionIn(change) ?? 0;
    return (named <= splits.length ? named : 0) === partition;
  };
  const others = file.changes.filter((change) => !isOwn(change));
  const cluster = withChangesInHex(
    { ...first, file: { ...file, changes: others } },
    file.changes.filter(isOwn),
  );
  if (cluster !== undefined) return cluster;
  throw invalidInput(
    'its "changes" do not follow from its genesis; use a copy that "veridur member file" wrote',
  );
}

function decodeChange(digits: string): SignedHeader {
  return decodeOrReject(SignedHeader, toBytes(fromHex(digits)));
}

function partitionIn(change: string): number | undefined {
  return unlessRejected(() => decodeOrReject(HeaderBody, decodeChange(change).header).partition);
}

/** Takes changes as a cluster file has them. Undefined unless they follow from what is known. */
export function withChangesInHex(
  cluster: Cluster,
  changes: readonly string[],
): Cluster | undefined {
  return unlessRejected(() => withChanges(cluster, changes.map(decodeChange)));
}

function originOf(
  { cluster, headers, nonce }: NonNullable<ClusterFile['restoredFrom']>,
  splits: Splits,
): { predecessors: Cluster[]; lasts: Header[]; nonce: ByteString } {
  const predecessors = allPartitionsOf(toCluster(cluster, 0));
  const lasts = predecessors.flatMap(({ group, genesis }, partition) => {
    const last = unlessRejected(() =>
      decodeHeader(group, toBytes(fromHex(headers[partition] ?? ''))),
    );
    return last && last.height >= genesis.height ? last : [];
  });
  const isSplitAlike = JSON.stringify(itemAt(predecessors, 0).splits) === JSON.stringify(splits);
  if (!isSplitAlike || lasts.length !== predecessors.length || headers.length !== lasts.length) {
    throw invalidInput(
      'its "restoredFrom" header is not one of the cluster beside it; use the cluster.json that "veridur restore" wrote',
    );
  }
  return { predecessors, lasts, nonce: fromHex(nonce) };
}

function requireDistinct(items: readonly string[], complaint: string): void {
  if (new Set(items).size < items.length) throw invalidInput(complaint);
}
