/** The log of writes, as clients read it: the paper's CT, a page at a time. */

import { LRUCache } from 'lru-cache';
import type {
  FeedBlock,
  FeedReply,
  FeedRequest,
  ReadReply,
  ReadRequest,
} from '../../client/protocol/generated/wire.js';
import type { Header } from '../../client/protocol/header.js';
import { isUserKey } from '../../client/protocol/keyspace.js';
import {
  FEED_BLOCKS_MAX,
  FEED_ITEMS,
  LOG_BLOCKS_MAX,
  REPLY_VALUE_BYTES,
} from '../../client/protocol/limits.js';
import { decodeOutcome } from '../../client/protocol/outcome.js';
import { encodeEntry } from '../../client/protocol/transaction.js';
import { type Bytes, NO_BYTES, toByteString } from '../../crypto/bytes.js';
import { MerkleList, listLeafHash } from '../../crypto/merkle-list.js';
import { firstWhere } from '../../crypto/search.js';
import type { KeyRange, Leaf } from '../../crypto/tree/nodes.js';
import { type BlockLog, answerBlock } from '../ledger/answer-feed.js';
import type { StoredChain } from '../stored-chain.js';

const MIB = 2 ** 20;
/** A write or an outcome in memory, with its hashes, roughly. */
const ITEM_BYTES = 400;
/** Holds the largest block. */
const RECENT_BYTES = 16 * MIB;
/** A page also ends once this much has been gone through, whether or not it is sent. */
const PAGE_BYTES = FEED_ITEMS * ITEM_BYTES + 2 * MIB;
/** Looking for a range in a block takes as long as going through so many bytes. */
const RANGE_COST_BYTES = 32;
const HEADER_ONLY = { writes: [], writesPath: NO_BYTES, outcomes: [], outcomesPath: NO_BYTES };

export class WriteLog {
  readonly #chain: StoredChain;
  /** Watchers that keep up all ask for the same few blocks. */
  readonly #recent = new LRUCache<number, BlockLog & { bytes: number }>({
    max: 32,
    maxSize: RECENT_BYTES,
    sizeCalculation: ({ bytes }) => bytes,
  });

  constructor(chain: StoredChain) {
    this.#chain = chain;
  }

  /** For a request whose first block has not been pruned, and whose `end` is certified. */
  page({ start, end, inFull }: FeedRequest, ranges: readonly KeyRange[]): FeedReply {
    const chain = this.#chain;
    const { blocks } = chain;
    const last = Math.min(end, start + FEED_BLOCKS_MAX - 1);
    const taken: FeedBlock[] = [];
    let [items, bytes] = [0, 0];
    const saltedValueOf = (write: Leaf): Bytes => {
      const value = chain.saltedValueOf(write);
      // A replica keeps large values apart from its log.
      if (write.value === undefined) bytes += value.length;
      return value;
    };
    for (let height = start; height <= last && items < FEED_ITEMS && bytes < PAGE_BYTES; height++) {
      const { header } = blocks.head(height);
      const log = ranges.length > 0 && header.writes.size > 0 ? this.#logOf(header) : undefined;
      taken.push({
        header: header.bytes,
        ...(log ? answerBlock(log, ranges, inFull ? saltedValueOf : undefined) : HEADER_ONLY),
      });
      items += header.writes.size + header.outcomes.size;
      bytes += log ? log.bytes + ranges.length * RANGE_COST_BYTES : 0;
    }
    const certificate = taken.length > 0 ? blocks.certificate(start + taken.length - 1) : [];
    return { blocks: taken, certificate };
  }

  /** The rows of a read, and the block from which the feed proves them, unless it cannot. */
  rowsFor({ keys, scan, exact }: ReadRequest, height: number): ReadReply | undefined {
    const chain = this.#chain;
    const state = chain.states.at(height);
    const leaves = keys.flatMap((key) => state.get(toByteString(key)) ?? []);
    if (scan !== undefined || leaves.length === 0 || leaves.length < keys.length) return undefined;
    if (!leaves.every(({ key }) => isUserKey(key))) return undefined;

    const oldest = Math.min(...leaves.map(({ version }) => version));
    const lastVersionOf = (block: number): number => chain.blocks.head(block).header.lastVersion;
    // Only the header before a block shows which versions the block has, and the first has none.
    const { firstBlock } = chain.blocks.tip;
    const floor = Math.max(firstBlock === 1 ? 0 : firstBlock, height - LOG_BLOCKS_MAX);
    if (floor > height || lastVersionOf(floor) >= oldest) return undefined;
    const logStart = firstWhere(floor + 1, height, (block) => lastVersionOf(block) >= oldest);

    const values = [];
    let bytes = 0;
    for (const leaf of leaves) {
      if (bytes >= REPLY_VALUE_BYTES) return undefined;
      const value = chain.saltedValueOf(leaf);
      values.push(value);
      bytes += value.length;
    }
    const snapshot = exact ? undefined : chain.signedHeader(height);
    const rows = { leaves: leaves.map(encodeEntry), values, logStart };
    return { snapshot, shape: NO_BYTES, hidden: NO_BYTES, ...rows };
  }

  #logOf(header: Header): BlockLog & { bytes: number } {
    const { height } = header;
    const known = this.#recent.get(height);
    if (known !== undefined) return known;
    const { blocks } = this.#chain;
    const writes = blocks.writes(height);
    const writeList = new MerkleList(writes.map(({ hash }) => listLeafHash(hash)));
    if (writeList.root !== header.writes.root)
      throw this.#chain.damage(`writes ${height} do not match their header`);
    const { outcomes, outcomeList } = blocks.outcomes(header);
    const writers = new Map(outcomes.map((each, index) => [decodeOutcome(each).version, index]));
    let bytes = ITEM_BYTES * (writes.length + outcomes.length);
    for (const { key, value } of writes) bytes += key.length + (value?.length ?? 0);
    const log = { writes, writeList, outcomes, outcomeList, writers, bytes };
    this.#recent.set(height, log);
    return log;
  }
}
