/** Shows what one block wrote to some ranges of keys, with the proof that it wrote no more there. */

import type { FeedBlock, FeedRequest, FeedWrite } from '../../client/protocol/generated/wire.js';
import { USER_SPACE, isRangeIn } from '../../client/protocol/keyspace.js';
import { itemAt } from '../../crypto/assert.js';
import {
  type ByteString,
  type Bytes,
  EMPTY,
  NO_BYTES,
  toBytes,
  toByteString,
} from '../../crypto/bytes.js';
import { type MerkleList, joinHashes } from '../../crypto/merkle-list.js';
import { firstWhere } from '../../crypto/search.js';
import type { KeyRange } from '../../crypto/tree/nodes.js';
import type { AppliedWrite } from './writes.js';

export interface BlockLog {
  readonly writes: readonly AppliedWrite[];
  readonly writeList: MerkleList;
  readonly outcomes: readonly Bytes[];
  readonly outcomeList: MerkleList;
  /** For each version, the index of the outcome that has it. */
  readonly writers: ReadonlyMap<number, number>;
}

/** Undefined unless the request is well formed. */
export function rangesOf({ start, end, ranges }: FeedRequest): KeyRange[] | undefined {
  const asked = ranges.map(({ gte, lt }) => ({ gte: toByteString(gte), lt: toByteString(lt) }));
  const isInOrder = asked.every(
    (range, index) => isRangeIn(USER_SPACE, range) && (asked[index - 1]?.lt ?? '') <= range.gte,
  );
  return isInOrder && start >= 1 && (end === 0 || end >= start) ? asked : undefined;
}

/** With `saltedValueOf`, it shows the values too, and the transactions that wrote them. */
export function answerBlock(
  { writes, writeList, outcomes, outcomeList, writers }: BlockLog,
  ranges: readonly KeyRange[],
  saltedValueOf: ((write: AppliedWrite) => Bytes) | undefined,
): Omit<FeedBlock, 'header'> {
  const countBelow = (key: ByteString): number =>
    firstWhere(0, writes.length, (index) => itemAt(writes, index).key >= key);
  /** By index, whether the write is in a range, and not only next to one. */
  const shown = new Map<number, boolean>();
  for (const { gte, lt } of ranges) {
    const [first, after] = [countBelow(gte), countBelow(lt)];
    for (let index = Math.max(0, first - 1); index <= after && index < writes.length; index++)
      shown.set(index, shown.get(index) === true || (first <= index && index < after));
  }
  const opened = [...shown.keys()].filter((index) => saltedValueOf && shown.get(index));
  const authors = [
    ...new Set(opened.flatMap((index) => writers.get(itemAt(writes, index).version) ?? [])),
  ].sort((first, second) => first - second);
  return {
    writes: Array.from(shown, ([index, isInRange]) =>
      toFeedWrite(index, itemAt(writes, index), isInRange ? saltedValueOf : undefined),
    ),
    writesPath: joinHashes(writeList.sharedPath([...shown.keys()])),
    outcomes: authors.map((index) => ({ index, outcome: itemAt(outcomes, index) })),
    outcomesPath: joinHashes(outcomeList.sharedPath(authors)),
  };
}

/** A neighbour's value may be one that the client has no right to. */
function toFeedWrite(
  index: number,
  write: AppliedWrite,
  saltedValueOf?: (write: AppliedWrite) => Bytes,
): FeedWrite {
  const { key, version, digest } = write;
  return saltedValueOf && digest !== EMPTY
    ? { index, key: toBytes(key), version, digest: NO_BYTES, value: saltedValueOf(write) }
    : { index, key: toBytes(key), version, digest: toBytes(digest), value: NO_BYTES };
}
