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
import { HeaderBody } from './generated/ledger.js';
import type { SignedHeader } from './generated/wire.js';

const HEADER_FORMAT = 1;

export interface ListCommitment {
  readonly root: Hash;
  readonly size: number;
}

export interface HeaderFields {
  readonly height: number;
  readonly timeMs: number;
  readonly parent: Hash;
  readonly batchDigest: Hash;
  readonly lastVersion: number;
  readonly stateRoot: Hash;
  readonly outcomes: ListCommitment;
  readonly writes: ListCommitment;
}

export interface Header extends HeaderFields {
  readonly bytes: Bytes;
  readonly hash: Hash;
}

/** A header that f+1 members have signed, or the genesis. Only `verifySnapshot` makes one. */
export type Snapshot = Header & { readonly brand: 'Snapshot' };

export function createHeader(group: Group, fields: HeaderFields): Header {
  const bytes = HeaderBody.encode({
    format: HEADER_FORMAT,
    clusterId: toBytes(group.clusterId),
    partition: group.partition,
    epoch: group.epoch,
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
  });
  return { ...fields, bytes, hash: hashFields(Tag.header, [bytes]) };
}

/** @throws VerificationError unless `bytes` are a header of this group's chain. */
export function decodeHeader(group: Group, bytes: Bytes): Header {
  const body = decodeOrReject(HeaderBody, bytes);
  demand(body.format === HEADER_FORMAT, `a header has the unknown format ${body.format}`);
  demand(toByteString(body.clusterId) === group.clusterId, 'a header is from another cluster');
  demand(body.partition === group.partition, 'a header is from another partition');
  demand(body.epoch === group.epoch, 'a header is from another epoch');
  return {
    height: body.height,
    timeMs: body.timeMs,
    parent: toByteString(body.parent),
    batchDigest: toByteString(body.batchDigest),
    lastVersion: body.lastVersion,
    stateRoot: toByteString(body.stateRoot),
    outcomes: { root: toByteString(body.outcomesRoot), size: body.outcomeCount },
    writes: { root: toByteString(body.writesRoot), size: body.writeCount },
    bytes: new Uint8Array(bytes),
    hash: hashFields(Tag.header, [bytes]),
  };
}

/** The empty ledger at height 0. It follows from the cluster file, and so needs no signatures. */
export function genesisHeader(group: Group): Header {
  const emptyList = { root: new MerkleList([]).root, size: 0 };
  return createHeader(group, {
    height: 0,
    timeMs: 0,
    parent: EMPTY,
    batchDigest: EMPTY,
    lastVersion: 0,
    stateRoot: EMPTY_ROOT,
    outcomes: emptyList,
    writes: emptyList,
  });
}

/** What a node attests when it signs this header. */
export function executionOf(header: Header): Execution {
  return { sequence: header.height, batchDigest: header.batchDigest, result: header.hash };
}

/** @throws VerificationError unless f+1 members, and so a correct one, signed the header. */
export function verifySnapshot(group: Group, signed: SignedHeader): Snapshot {
  const header = decodeHeader(group, signed.header);
  if (header.height === 0) {
    demand(header.hash === genesisHeader(group).hash, 'a header is not the genesis that it claims');
  } else {
    const statement = attestationStatement(group, executionOf(header));
    const witnesses = witnessCount(group.members.length);
    demand(
      isCertified(group, statement, signed.certificate, witnesses),
      `a header lacks valid signatures from ${witnesses} members`,
    );
  }
  return header as Snapshot;
}
