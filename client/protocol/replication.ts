/** What a replica takes from those that it follows, and the checks that let it follow anyone. */

import { demand, itemAt } from '../../crypto/assert.js';
import { type ByteString, type Bytes, successor } from '../../crypto/bytes.js';
import { type Entry, type Leaf, createLeaf } from '../../crypto/tree/nodes.js';
import type { Cluster } from './cluster.js';
import { valueDigest } from './digest.js';
import type {
  FollowReply,
  ReadReply,
  SignedHeader,
  ValuesReply,
  WholeBlock,
} from './generated/wire.js';
import type { Header, Snapshot } from './header.js';
import { ALL_SPACES } from './keyspace.js';
import { FEED_ITEMS, FOLLOWED_BLOCKS_MAX, READ_ROWS_MAX, REPLY_VALUE_BYTES } from './limits.js';
import { verifyTreeOf } from './read-proof.js';
import { type Slice, owns } from './slice.js';
import { verifyBlockEffects } from './whole-block.js';

export interface SourcedLeaf {
  /** Without its value. */
  readonly leaf: Leaf;
  /** Salted. It matches the leaf's digest. */
  readonly value: Bytes | undefined;
}

export interface CopiedRows {
  readonly rows: readonly SourcedLeaf[];
  /** Undefined once all rows are in. */
  readonly nextKey: ByteString | undefined;
}

export interface FollowedBlock {
  readonly header: Snapshot;
  readonly outcomes: readonly Bytes[];
  readonly writes: readonly SourcedLeaf[];
}

/**
 * What a replica is handed in place of a client's connections. All that it returns is verified. Each
 * call tries one source after another, and then rejects as the SDK's do.
 */
export interface Upstream {
  /** With every change of members that the answers so far have needed. */
  readonly cluster: Cluster;
  /** The highest that any source has proved. */
  readonly seenHeight: number;
  /** Tells it of the changes of members that the replica has stored. */
  learn(changes: readonly SignedHeader[]): void;
  newest(): Promise<Snapshot>;
  rows(snapshot: Snapshot, gte: ByteString, slice: Slice): Promise<CopiedRows>;
  /** None, if `start` was waited for in vain. `newest` is set if the source has more. */
  blocks(start: number): Promise<{ blocks: FollowedBlock[]; newest: Header | undefined }>;
  /** By digest, some of their salted values: at least the first one's. */
  values(entries: readonly Entry[]): Promise<Map<ByteString, Bytes>>;
  close(): Promise<void>;
}

/** @throws VerificationError unless they are the snapshot's next rows, with all of the slice's values. */
export function verifyCopiedRows(
  snapshot: Snapshot,
  gte: ByteString,
  slice: Slice,
  reply: ReadReply,
): CopiedRows {
  const proven = verifyTreeOf(snapshot, reply).range({ gte, lt: ALL_SPACES.lt }, false);
  demand(reply.values.length <= proven.rows.length, 'the proof hides rows of the range');
  let bytes = 0;
  const rows = reply.values.map((value, index) => {
    const leaf = createLeaf(itemAt(proven.rows, index), undefined);
    bytes += value.length;
    if (value.length === 0 && !owns(slice, leaf.key)) return { leaf, value: undefined };
    demand(valueDigest(value) === leaf.digest, 'a value does not match its certified digest');
    return { leaf, value };
  });
  if (proven.isComplete && rows.length === proven.rows.length) return { rows, nextKey: undefined };
  demand(rows.length === READ_ROWS_MAX || bytes >= REPLY_VALUE_BYTES, 'it left rows out');
  return { rows, nextKey: successor(itemAt(rows, rows.length - 1).leaf.key) };
}

/** Counts the blocks of a reply, to tell when it is full. */
export class FollowedLoad {
  #blocks = 0;
  #items = 0;
  #bytes = 0;

  add({ outcomes, writes }: WholeBlock): void {
    this.#blocks++;
    this.#items += outcomes.length + writes.length;
    for (const { key, value } of writes) this.#bytes += key.length + (value?.length ?? 0);
  }

  get isFull(): boolean {
    const isLong = this.#blocks >= FOLLOWED_BLOCKS_MAX || this.#items >= FEED_ITEMS;
    return isLong || this.#bytes >= REPLY_VALUE_BYTES;
  }
}

/**
 * Only a full reply may end below `atLeast`. A source could otherwise keep a replica behind for ever.
 * @throws VerificationError unless they are the certified blocks from `start`.
 */
export function verifyFollowed(
  cluster: Cluster,
  { start, atLeast }: { start: number; atLeast: number },
  reply: FollowReply,
): FollowedBlock[] {
  const load = new FollowedLoad();
  const blocks = reply.blocks.map((block, index) => {
    const { header, leaves } = verifyBlockEffects(cluster, start + index, block);
    load.add(block);
    const writes = leaves.map((leaf, at) => ({ leaf, value: itemAt(block.writes, at).value }));
    return { header, outcomes: block.outcomes, writes };
  });
  demand(load.isFull || start + blocks.length > atLeast, 'it held back blocks that it has');
  return blocks;
}

/**
 * A digest stands for one value for good, whoever sends it and whenever. This is all that a cache of
 * them needs for the four rules of Sciascia and Pedone, "RAM-DUR", section 4.1.
 * @throws VerificationError unless they are the values of the first of the entries.
 */
export function verifyValues(
  entries: readonly Entry[],
  { values }: ValuesReply,
): Map<ByteString, Bytes> {
  demand(values.length > 0, 'it answered a request for values with none');
  return new Map(
    values.map((value, index) => {
      const digest = valueDigest(value);
      demand(digest === entries[index]?.digest, 'a value does not match its certified digest');
      // Copied, since a view would keep the whole frame alive.
      return [digest, new Uint8Array(value)];
    }),
  );
}
