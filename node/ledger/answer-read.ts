/** Answers a read from one state of the tree, with its proof. */

import type { ReadReply, ReadRequest } from '../../client/protocol/generated/wire.js';
import { isUserKey, isUserRange } from '../../client/protocol/keyspace.js';
import { READ_ROWS_MAX, REPLY_VALUE_BYTES } from '../../client/protocol/limits.js';
import { encodeEntry } from '../../client/protocol/transaction.js';
import { type Bytes, toByteString } from '../../crypto/bytes.js';
import { joinHashes } from '../../crypto/merkle-list.js';
import type { Leaf } from '../../crypto/tree/nodes.js';
import { Prover } from '../../crypto/tree/prove.js';
import type { StateTree } from '../../crypto/tree/state-tree.js';

/** Returns undefined if the request is malformed. */
export function answerRead(
  state: StateTree,
  request: Pick<ReadRequest, 'keys' | 'scan'>,
  saltedValueOf: (leaf: Leaf) => Bytes,
): ReadReply | undefined {
  const prover = new Prover(state);
  const rows = rowsFor(prover, request);
  if (rows === undefined) return undefined;

  const values: Bytes[] = [];
  let valueBytes = 0;
  for (const leaf of rows) {
    const value = saltedValueOf(leaf);
    values.push(value);
    valueBytes += value.length;
    if (valueBytes >= REPLY_VALUE_BYTES || values.length === request.scan?.limit) break;
  }
  const { shape, hidden, leaves } = prover.finish();
  return { shape, hidden: joinHashes(hidden), leaves: leaves.map(encodeEntry), values };
}

/** Lazy, so that only the rows that are taken get into the proof. */
function rowsFor(
  prover: Prover,
  { keys, scan }: Pick<ReadRequest, 'keys' | 'scan'>,
): Iterable<Leaf> | undefined {
  if (scan !== undefined) {
    const range = { gte: toByteString(scan.gte), lt: toByteString(scan.lt) };
    if (!isUserRange(range) || scan.limit < 1 || scan.limit > READ_ROWS_MAX) return undefined;
    return prover.showRange(range.gte, range.lt, scan.reverse);
  }
  const treeKeys = keys.map(toByteString);
  if (!treeKeys.every(isUserKey)) return undefined;
  return (function* () {
    for (const key of treeKeys) {
      const leaf = prover.showKey(key);
      if (leaf !== undefined) yield leaf;
    }
  })();
}
