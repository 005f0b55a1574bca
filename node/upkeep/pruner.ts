/**
 * Deletes the snapshots and blocks that this node no longer keeps. The tip moves first and the records
 * go afterwards, a few at a time, so a crash in between leaves only what the next round will delete.
 */

import { type ByteString, successor, toByteString } from '../../crypto/bytes.js';
import type { KeyRange } from '../../crypto/tree/nodes.js';
import type { Background } from '../runtime/background.js';
import { Flush, Transfer } from '../storage/generated/storage.js';
import type { Journal } from '../storage/journal.js';
import { BLOCK_KEYS, Key, keyRange, numberIn, stateKeys } from '../storage/keys.js';
import type { StoredChain } from '../stored-chain.js';
import { type Retention, firstBlockWanted, isSnapshotDue } from './retention.js';

const ROUND_MS = 1000;
const DELETES_PER_WRITE = 1000;
/** LevelDB frees nothing until it compacts, which on a quiet node could be never. */
const COMPACT_ROUNDS = 30;
const KEYS_PER_PAGE = 8;

export class Pruner {
  readonly #chain: StoredChain;
  readonly #journal: Journal;
  readonly #retention: Retention;
  /** Below these, nothing is left. */
  readonly #swept = { blocks: 0, flushes: '', generations: '' };
  #rounds = 0;
  #compactedBlocks = 0;
  #stateDeletes = 0;

  constructor(chain: StoredChain, journal: Journal, retention: Retention) {
    this.#chain = chain;
    this.#journal = journal;
    this.#retention = retention;
  }

  async run(background: Background): Promise<never> {
    for (;;) {
      await background.sleep(ROUND_MS);
      await this.round();
    }
  }

  async round(): Promise<void> {
    await this.#sweepGenerations();
    if (!this.#chain.hasState) return;
    do await this.#sweepFlushes();
    while (await this.#dropOldestSnapshots());
    await this.#dropBlocks();
    if (++this.#rounds % COMPACT_ROUNDS === 0) await this.#compact();
  }

  /** Moves the first snapshot up to the next flush, if that is due. */
  async #dropOldestSnapshots(): Promise<boolean> {
    const { blocks } = this.#chain;
    const { generation, firstSnapshot, certified } = blocks.tip;
    if (blocks.head(certified).flushHeight <= firstSnapshot) return false;
    const later = keyRange(stateKeys(generation).flush, firstSnapshot + 1, certified + 1);
    const [next] = await this.#journal.store.keys(later, 1);
    if (next === undefined || blocks.tip.generation !== generation) return false;

    const { states, last } = this.#chain;
    const height = numberIn(next);
    const ageMs = last.timeMs - blocks.head(height).header.timeMs;
    const superseded = (): number =>
      states.supersededTotal - states.flushAt(firstSnapshot).supersededTotal;
    if (!isSnapshotDue(this.#retention, ageMs, superseded)) return false;
    blocks.setTip({ firstSnapshot: height });
    return true;
  }

  /** Deletes what only the snapshots before the first one needed. */
  async #sweepFlushes(): Promise<void> {
    const { generation, firstSnapshot } = this.#chain.blocks.tip;
    const keys = stateKeys(generation);
    if (firstSnapshot === 0 || this.#swept.flushes === keys.flush(firstSnapshot)) return;
    const flush = this.#chain.states.flushAt(firstSnapshot);
    for (let start = 0; start < flush.superseded.length; start += DELETES_PER_WRITE)
      await this.#delete(
        flush.superseded.slice(start, start + DELETES_PER_WRITE).map(toByteString),
      );
    if (flush.superseded.length > 0)
      this.#journal.set(keys.flush(firstSnapshot), Flush.encode({ ...flush, superseded: [] }));
    this.#stateDeletes += flush.superseded.length;
    await this.#sweep(keyRange(keys.flush, 0, firstSnapshot));
    this.#swept.flushes = keys.flush(firstSnapshot);
  }

  /** Those of a state that was replaced by a fetched one, and of fetches that were given up. */
  async #sweepGenerations(): Promise<void> {
    const { generation, lastGeneration } = this.#chain.blocks.tip;
    const isFetching = this.#journal.get(Key.transfer) !== undefined;
    const below = isFetching
      ? this.#journal.read(Transfer, Key.transfer, 'the transfer').generation
      : lastGeneration + 1;
    if (lastGeneration === 0 || this.#swept.generations === `${generation} ${below}`) return;
    await this.#journal.durable();
    for (const range of [
      keyRange(Key.generation, 0, generation),
      keyRange(Key.generation, generation + 1, below),
    ])
      if (await this.#sweep(range)) await this.#journal.store.compact(range);
    this.#swept.generations = `${generation} ${below}`;
  }

  async #dropBlocks(): Promise<void> {
    const { blocks } = this.#chain;
    const { firstBlock, certified, islands } = blocks.tip;
    const wanted = firstBlockWanted(this.#retention, certified);
    const below = wanted > 1 ? Math.min(wanted, this.#chain.firstBlockNeeded()) : wanted;
    if (below <= Math.max(1, this.#swept.blocks)) return;
    blocks.setTip({
      firstBlock: Math.max(firstBlock, below),
      islands: islands
        .filter(({ last }) => last >= below)
        .map(({ first, last }) => ({ first: Math.max(first, below), last })),
    });
    await this.#journal.durable();
    for (const kind of BLOCK_KEYS) await this.#sweep(keyRange(kind, this.#swept.blocks, below));
    this.#swept.blocks = below;
  }

  async #compact(): Promise<void> {
    const { store } = this.#journal;
    const swept = this.#swept.blocks;
    if (swept > this.#compactedBlocks)
      for (const kind of BLOCK_KEYS) await store.compact(keyRange(kind, 0, swept));
    this.#compactedBlocks = swept;

    // Dead pages lie among live ones, so compacting rewrites both. It pays once a third are dead.
    const { blocks, states, last } = this.#chain;
    const { generation, firstSnapshot } = blocks.tip;
    const { supersededTotal } = states.flushAt(firstSnapshot);
    const live = last.keyCount / KEYS_PER_PAGE + states.supersededTotal - supersededTotal;
    if (this.#stateDeletes <= live / 2) return;
    this.#stateDeletes = 0;
    await store.compact(keyRange(Key.generation, generation, generation + 1));
  }

  /** Returns whether there was anything to delete. */
  async #sweep({ gte, lt }: KeyRange): Promise<boolean> {
    for (let from = gte; ;) {
      const keys =
        from < lt ? await this.#journal.store.keys({ gte: from, lt }, DELETES_PER_WRITE) : [];
      const lastKey = keys.at(-1);
      if (lastKey === undefined) return from !== gte;
      await this.#delete(keys);
      from = successor(lastKey);
    }
  }

  #delete(keys: readonly ByteString[]): Promise<void> {
    for (const key of keys) this.#journal.set(key, undefined);
    return this.#journal.durable();
  }
}
