/** A transaction as it is signed and certified: its readset, its writes and its id. */

import { demand } from '../../crypto/assert.js';
import {
  type ByteString,
  type Bytes,
  concat,
  fromUint64,
  toBytes,
  toByteString,
  toUint64,
} from '../../crypto/bytes.js';
import { type Hash, Tag, hashFields } from '../../crypto/hash.js';
import type { PublicKey } from '../../crypto/signature.js';
import type { Entry, KeyRange } from '../../crypto/tree/nodes.js';
import { KEYS_PER_TRANSFER, type Transfer } from './books.js';
import { FieldReader, FieldWriter } from './fields.js';
import type { Operation } from './generated/ledger.js';
import { LIFETIME_MS_MAX } from './limits.js';
import { readTransactionBody, writeTransactionBody } from './transaction-body.js';

export const NONCE_BYTES = 16;
export const TRANSACTION_ID_BYTES = 40;

/** Covers the most that an approval can write, and fits the room that a flood leaves to each key. */
const GOVERNANCE_WORK = 250;
/** Covers the check of an owner's key, and a vote to every partition. */
const OPENING_WORK = 20;
/** Covers one header's signatures, also if the slow path must reject one. */
const HEADER_WORK = 250;
/** No vote is shorter. */
const VOTE_BYTES = 45;

export interface RangeRead extends KeyRange {
  readonly rows: number;
  readonly digest: Hash;
}

export interface Write {
  readonly key: ByteString;
  /** Undefined for a delete. */
  readonly value: ByteString | undefined;
}

/** What a transaction did. Reads and writes are each in rising order of key. */
export interface Footprint {
  /** A key that was absent has version 0 and an empty digest. */
  readonly reads: readonly Entry[];
  readonly ranges: readonly RangeRead[];
  readonly writes: readonly Write[];
  readonly transfers?: readonly Transfer[];
  /** In place of all the above. */
  readonly operation?: Operation | undefined;
}

export interface TransactionFields extends Footprint {
  readonly signer: PublicKey;
  readonly nonce: ByteString;
  readonly expiryMs: number;
}

export interface Transaction extends TransactionFields {
  readonly id: TransactionId;
  readonly transfers: readonly Transfer[];
  readonly encodedBytes: number;
}

/** The expiry and then the hash of the body, so an id says by itself when it can be forgotten. */
export type TransactionId = ByteString;

export function transactionId(expiryMs: number, body: Bytes): TransactionId {
  return concat(fromUint64(expiryMs), hashFields(Tag.transaction, [body]));
}

export function expiryOf(id: TransactionId): number {
  return toUint64(id);
}

/** Whether a block of this time can give the transaction an outcome. */
export function isTimely(expiryMs: number, blockTimeMs: number): boolean {
  return blockTimeMs <= expiryMs && expiryMs <= blockTimeMs + LIFETIME_MS_MAX;
}

export function encodeEntry({ key, version, digest }: Entry): {
  key: Bytes;
  version: number;
  digest: Bytes;
} {
  return { key: toBytes(key), version, digest: toBytes(digest) };
}

export function decodeEntry({ key, version, digest }: ReturnType<typeof encodeEntry>): Entry {
  demand(Number.isSafeInteger(version), 'a version is too large');
  return { key: toByteString(key), version, digest: toByteString(digest) };
}

export function encodeTransaction(transaction: TransactionFields): Bytes {
  return FieldWriter.encode(transaction, writeTransactionBody);
}

/** @throws VerificationError unless `bytes` are a transaction's canonical encoding. */
export function decodeTransaction(bytes: Bytes): Transaction {
  const body = FieldReader.decode(
    bytes,
    readTransactionBody,
    'a transaction is not in its canonical encoding',
  );
  const { signer, nonce, expiryMs, reads, ranges, writes, operation, transfers } = body;
  const id = transactionId(expiryMs, bytes);
  return {
    id,
    encodedBytes: bytes.length,
    signer,
    nonce,
    expiryMs,
    reads,
    ranges,
    writes,
    operation,
    transfers,
  };
}

/** What certifying it costs, in keys. A key that is both read and written counts once. */
export function workOf({ reads, ranges, writes, transfers = [], operation }: Footprint): number {
  let keys = reads.length + KEYS_PER_TRANSFER * transfers.length;
  if (operation?.openAccount || operation?.createAsset) keys += OPENING_WORK;
  if (operation?.deliver) {
    const { changes, letters } = operation.deliver;
    keys += HEADER_WORK * (1 + changes.length) + Math.ceil(letters.length / VOTE_BYTES);
  }
  if (operation?.approve || operation?.withdraw || operation?.ready !== undefined)
    keys += GOVERNANCE_WORK;
  let index = 0;
  for (const { key } of writes) {
    let read = reads[index];
    while (read !== undefined && read.key < key) read = reads[++index];
    if (read?.key === key) index++;
    else keys++;
  }
  for (const { rows } of ranges) keys += Math.max(1, rows);
  return Math.max(1, keys);
}
