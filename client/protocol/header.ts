/** Block headers, and the certificates that make snapshots of them. */

import { decodeOrReject, demand } from '../../crypto/assert.js';
import { type Bytes, EMPTY, toBytes, toByteString } from '../../crypto/bytes.js';
import {
  type Execution,
  type Group,
  attestationStatement,
  isCertified,
  witnessCount,
} from '../../crypto/certificate.js';
import { type Hash, Tag, hashFields } from '../../crypto/hash.js';
import { MerkleList } from '../../crypto/merkle-list.js';
import { EMPTY_ROOT } from '../../crypto/tree/nodes.js';
import type { Cluster } from './cluster.js';
import { HeaderBody } from './generated/ledger.js';
import type { SignedHeader } from './generated/wire.js';

const HEADER_FORMAT = 1;

export interface ListCommitment {
  readonly root: Hash;
  readonly size: number;
}

export interface HeaderFields {
  readonly epoch: number;
  /** The height after which the epoch began. */
  readonly epochBase: number;
  readonly endsEpoch: boolean;
  readonly height: number;
  readonly timeMs: number;
  readonly parent: Hash;
  readonly batchDigest: Hash;
  readonly lastVersion: number;
  readonly stateRoot: Hash;
  readonly outcomes: ListCommitment;
  readonly writes: ListCommitment;
  readonly keyCount: number;
  /** Of this block and all before it. */
  readonly writeTotal: number;
}

export interface Header extends HeaderFields {
  readonly bytes: Bytes;
  readonly hash: Hash;
}

/** A header that f+1 members have signed, or the genesis. Only `verifySnapshot` makes one. */
export type Snapshot = Header & { readonly brand: 'Snapshot' };

type Chain = Pick<Group, 'clusterId' | 'partition'>;

export function createHeader(group: Chain, fields: HeaderFields): Header {
  const bytes = HeaderBody.encode({
    format: HEADER_FORMAT,
    clusterId: toBytes(group.clusterId),
    partition: group.partition,
    epoch: fields.epoch,
    epochBase: fields.epochBase,
    endsEpoch: fields.endsEpoch,
    height: fields.height,
    timeMs: fields.timeMs,
    parent: toBytes(fields.parent),
    batchDigest: toBytes(fields.batchDigest),
    lastVersion: fields.lastVersion,
    stateRoot: toBytes(fields.stateRoot),
    outcomesRoot: toBytes(fields.outcomes.root),
    outcomeCount: fields.outcomes.size,
    writesRoot: toBytes(fields.writes.root),
    writeCount: fields.writes.size,
    keyCount: fields.keyCount,
    writeTotal: fields.writeTotal,
  });
  return { ...fields, bytes, hash: hashFields(Tag.header, [bytes]) };
}

/** @throws VerificationError unless `bytes` are a header of this group's chain. */
export function decodeHeader(group: Chain, bytes: Bytes): Header {
  const body = decodeOrReject(HeaderBody, bytes);
  demand(body.format === HEADER_FORMAT, `a header has the unknown format ${body.format}`);
  demand(toByteString(body.clusterId) === group.clusterId, 'a header is from another cluster');
  demand(body.partition === group.partition, 'a header is from another partition');
  return {
    epoch: body.epoch,
    epochBase: body.epochBase,
    endsEpoch: body.endsEpoch,
    height: body.height,
    timeMs: body.timeMs,
    parent: toByteString(body.parent),
    batchDigest: toByteString(body.batchDigest),
    lastVersion: body.lastVersion,
    stateRoot: toByteString(body.stateRoot),
    outcomes: { root: toByteString(body.outcomesRoot), size: body.outcomeCount },
    writes: { root: toByteString(body.writesRoot), size: body.writeCount },
    keyCount: body.keyCount,
    writeTotal: body.writeTotal,
    bytes: new Uint8Array(bytes),
    hash: hashFields(Tag.header, [bytes]),
  };
}

/**
 * The empty ledger at height 0 or, for a cluster restored from a backup, an empty block on top of
 * that backup's `last` header. It follows from the cluster file, and so needs no signatures.
 */
export function genesisHeader(group: Chain, last?: Header): Header {
  const emptyList = { root: new MerkleList([]).root, size: 0 };
  const height = last === undefined ? 0 : last.height + 1;
  return createHeader(group, {
    epoch: 0,
    epochBase: height,
    endsEpoch: false,
    height,
    timeMs: last?.timeMs ?? 0,
    parent: last?.hash ?? EMPTY,
    batchDigest: EMPTY,
    lastVersion: last?.lastVersion ?? 0,
    stateRoot: last?.stateRoot ?? EMPTY_ROOT,
    outcomes: emptyList,
    writes: emptyList,
    keyCount: last?.keyCount ?? 0,
    writeTotal: last?.writeTotal ?? 0,
  });
}

/** The epoch of the block that follows. */
export function epochAfter(header: Header): Pick<Header, 'epoch' | 'epochBase'> {
  const { epoch, epochBase, endsEpoch, height } = header;
  return endsEpoch ? { epoch: epoch + 1, epochBase: height } : { epoch, epochBase };
}

/** What a node attests when it signs this header. */
export function executionOf(header: Header): Execution {
  return { sequence: header.height, batchDigest: header.batchDigest, result: header.hash };
}

/**
 * Every epoch has the same members, so a header of any epoch can be checked by itself.
 * @throws VerificationError unless f+1 members, and so a correct one, signed the header.
 */
export function verifySnapshot(
  { group, genesis }: Pick<Cluster, 'group' | 'genesis'>,
  signed: SignedHeader,
): Snapshot {
  const header = decodeHeader(group, signed.header);
  if (header.height <= genesis.height) {
    demand(
      header.hash === genesis.hash && signed.certificate.length === 0,
      'a header is not the genesis that it claims',
    );
  } else {
    const statement = attestationStatement({ ...group, epoch: header.epoch }, executionOf(header));
    const witnesses = witnessCount(group.members.length);
    demand(
      isCertified(group, statement, signed.certificate, witnesses),
      `a header lacks valid signatures from ${witnesses} members`,
    );
  }
  return header as Snapshot;
}
