/** A transaction as it is signed and certified: its readset, its writes and its id. */

import { decodeCanonical, demand } from '../../crypto/assert.js';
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
import { type Operation, TransactionBody } from './generated/ledger.js';
import { LIFETIME_MS_MAX } from './limits.js';

export const NONCE_BYTES = 16;
export const TRANSACTION_ID_BYTES = 40;

/** Covers the most that an approval can write, and fits the room that a flood leaves to each key. */
const GOVERNANCE_WORK = 250;
/** Most of it is the check of the owner's key. */
const NEW_ACCOUNT_WORK = 20;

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
  return TransactionBody.encode({
    signer: toBytes(transaction.signer),
    nonce: toBytes(transaction.nonce),
    expiryMs: transaction.expiryMs,
    reads: transaction.reads.map(encodeEntry),
    ranges: transaction.ranges.map(({ gte, lt, rows, digest }) => ({
      gte: toBytes(gte),
      lt: toBytes(lt),
      rows,
      digest: toBytes(digest),
    })),
    writes: transaction.writes.map(({ key, value }) => ({
      key: toBytes(key),
      value: value === undefined ? undefined : toBytes(value),
    })),
    operation: transaction.operation,
    transfers: transaction.transfers?.map((transfer) => mapFields(transfer, toBytes)),
  });
}

/** @throws VerificationError unless `bytes` are a transaction's canonical encoding. */
export function decodeTransaction(bytes: Bytes): Transaction {
  const body = decodeCanonical(TransactionBody, bytes, 'a transaction');
  const reads = body.reads.map(decodeEntry);
  demand(Number.isSafeInteger(body.expiryMs), 'an expiry is too large');
  demand(Number.isSafeInteger(body.operation?.ready ?? 0), 'the number of a change is too large');
  return {
    id: transactionId(body.expiryMs, bytes),
    encodedBytes: bytes.length,
    signer: toByteString(body.signer),
    nonce: toByteString(body.nonce),
    expiryMs: body.expiryMs,
    reads,
    ranges: body.ranges.map(({ gte, lt, rows, digest }) => ({
      gte: toByteString(gte),
      lt: toByteString(lt),
      rows,
      digest: toByteString(digest),
    })),
    writes: body.writes.map(({ key, value }) => ({
      key: toByteString(key),
      value: value === undefined ? undefined : toByteString(value),
    })),
    // Decoded afresh, since a view would keep the whole frame alive for as long as it waits.
    operation: body.operation && TransactionBody.decode(new Uint8Array(bytes)).operation,
    transfers: body.transfers.map((transfer) => mapFields(transfer, toByteString)),
  };
}

function mapFields<From, To>(
  { id, payer, payee, amount, memo }: Record<keyof Transfer, From>,
  map: (field: From) => To,
): Record<keyof Transfer, To> {
  return {
    id: map(id),
    payer: map(payer),
    payee: map(payee),
    amount: map(amount),
    memo: map(memo),
  };
}

/** What certifying it costs, in keys. A key that is both read and written counts once. */
export function workOf({ reads, ranges, writes, transfers = [], operation }: Footprint): number {
  let keys = reads.length + KEYS_PER_TRANSFER * transfers.length;
  if (operation?.openAccount) keys += NEW_ACCOUNT_WORK;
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
