/** Answers a read from one state of the tree, with its proof. */

import type { ReadReply, ReadRequest } from '../../client/protocol/generated/wire.js';
import { isUserKey, isUserRange } from '../../client/protocol/keyspace.js';
import { READ_ROWS_MAX, REPLY_VALUE_BYTES } from '../../client/protocol/limits.js';
import type { Scan } from '../../client/protocol/read-proof.js';
import { encodeEntry } from '../../client/protocol/transaction.js';
import { type ByteString, type Bytes, toByteString } from '../../crypto/bytes.js';
import { joinHashes } from '../../crypto/merkle-list.js';
import type { Leaf } from '../../crypto/tree/nodes.js';
import { Prover } from '../../crypto/tree/prove.js';
import type { StateTree } from '../../crypto/tree/state-tree.js';

type SaltedValueOf = (leaf: Leaf) => Bytes;

/** Returns undefined if the request is malformed. */
export function answerRead(
  state: StateTree,
  { keys, scan }: Pick<ReadRequest, 'keys' | 'scan'>,
  saltedValueOf: SaltedValueOf,
): ReadReply | undefined {
  if (scan !== undefined) {
    const range = { gte: toByteString(scan.gte), lt: toByteString(scan.lt) };
    if (!isUserRange(range) || scan.limit < 1 || scan.limit > READ_ROWS_MAX) return undefined;
    return answerScan(state, { ...scan, ...range }, saltedValueOf).reply;
  }
  const treeKeys = keys.map(toByteString);
  if (!treeKeys.every(isUserKey)) return undefined;
  const prover = new Prover(state);
  return answer(prover, showKeys(prover, treeKeys), Infinity, saltedValueOf).reply;
}

export function answerScan(state: StateTree, scan: Scan, saltedValueOf: SaltedValueOf): Answer {
  const prover = new Prover(state);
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
    reply: { shape, hidden: joinHashes(hidden), leaves: leaves.map(encodeEntry), values },
    limitedAt,
  };
}

function* showKeys(prover: Prover, keys: readonly ByteString[]): Generator<Leaf> {
  for (const key of keys) {
    const leaf = prover.showKey(key);
    if (leaf !== undefined) yield leaf;
  }
}
