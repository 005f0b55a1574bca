/** Answers a read from one state of the tree, with its proof. */

import type { ReadReply, ReadRequest, ScanRequest } from '../../client/protocol/generated/wire.js';
import { KEY_BYTES_MAX, READ_ROWS_MAX, REPLY_VALUE_BYTES } from '../../client/protocol/limits.js';
import type { ExchangeKeys } from '../../client/protocol/partitions/exchange.js';
import { showHolds } from '../../client/protocol/partitions/holds.js';
import type { Scan } from '../../client/protocol/read-proof.js';
import { encodeEntry } from '../../client/protocol/transaction.js';
import { type ByteString, type Bytes, toByteString } from '../../crypto/bytes.js';
import { joinHashes } from '../../crypto/merkle-list.js';
import type { PublicKey } from '../../crypto/signature.js';
import type { Leaf } from '../../crypto/tree/nodes.js';
import { Prover } from '../../crypto/tree/prove.js';
import type { StateTree } from '../../crypto/tree/state-tree.js';
import type { Authority } from './authority.js';

type SaltedValueOf = (leaf: Leaf) => Bytes;

type Question = Pick<ReadRequest, 'keys' | 'scan'>;

export function isWellFormed({ keys, scan }: Question): boolean {
  if (scan !== undefined) return scan.limit >= 1 && scan.limit <= READ_ROWS_MAX;
  return keys.every(({ length }) => length <= 1 + KEY_BYTES_MAX);
}

/** Ask the newest state, whichever snapshot is read: a right that was revoked opens no past. */
export function isAllowed(
  authority: Authority,
  reader: PublicKey,
  { keys, scan }: Question,
): boolean {
  if (scan !== undefined) return authority.mayScan(reader, toScan(scan));
  return keys.every((key) => authority.mayRead(reader, toByteString(key)));
}

export function answerRead(
  state: StateTree,
  { keys, scan }: Question,
  saltedValueOf: SaltedValueOf,
  holdKey?: ExchangeKeys['hold'],
): ReadReply {
  const prover = new Prover(state);
  if (holdKey) showHolds(prover, holdKey, { keys, scan });
  if (scan !== undefined) return answerScan(state, toScan(scan), saltedValueOf, prover).reply;
  return answer(prover, showKeys(prover, keys.map(toByteString)), Infinity, saltedValueOf).reply;
}

function toScan(scan: ScanRequest): Scan {
  return { ...scan, gte: toByteString(scan.gte), lt: toByteString(scan.lt) };
}

export function answerScan(
  state: StateTree,
  scan: Scan,
  saltedValueOf: SaltedValueOf,
  prover = new Prover(state),
): Answer {
  return answer(
    prover,
    prover.showRange(scan.gte, scan.lt, scan.reverse),
    scan.limit,
    saltedValueOf,
  );
}

interface Answer {
  readonly reply: ReadReply;
  /** The row at which the limit was reached, unless the rows ran out or the reply filled up first. */
  readonly limitedAt: Leaf | undefined;
}

/** `rows` is lazy, so that only those that are taken get into the proof. */
function answer(
  prover: Prover,
  rows: Iterable<Leaf>,
  limit: number,
  saltedValueOf: SaltedValueOf,
): Answer {
  let limitedAt: Leaf | undefined;
  const values: Bytes[] = [];
  let valueBytes = 0;
  for (const leaf of rows) {
    const value = saltedValueOf(leaf);
    values.push(value);
    valueBytes += value.length;
    if (valueBytes >= REPLY_VALUE_BYTES) break;
    if (values.length < limit) continue;
    limitedAt = leaf;
    break;
  }
  const { shape, hidden, leaves } = prover.finish();
  return {
    reply: {
      shape,
      hidden: joinHashes(hidden),
      leaves: leaves.map(encodeEntry),
      values,
      logStart: 0,
    },
    limitedAt,
  };
}

function* showKeys(prover: Prover, keys: readonly ByteString[]): Generator<Leaf> {
  for (const key of keys) {
    const leaf = prover.showKey(key);
    if (leaf !== undefined) yield leaf;
  }
}
