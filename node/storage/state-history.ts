/**
 * The state tree at every height that is kept. Recent states are in memory, sharing what did not change. Now and
 * then the newest is flushed to pages, and any other is rebuilt from the flush before it and the
 * writes of the blocks between.
 */

import { LRUCache } from 'lru-cache';
import { type ByteString, type Bytes, toBytes } from '../../crypto/bytes.js';
import { TreeEditor } from '../../crypto/tree/editor.js';
import type { Entry, Leaf, Stub } from '../../crypto/tree/nodes.js';
import { StateTree } from '../../crypto/tree/state-tree.js';
import { type AppliedWrite, applyWrite } from '../ledger/writes.js';
import type { BlockStore } from './block-store.js';
import { Flush } from './generated/storage.js';
import type { Journal } from './journal.js';
import { type StateKeys, stateKeys } from './keys.js';
import { fromPageLink, toPageLink } from './page-codec.js';
import { PageStore } from './page-store.js';

const MIB = 2 ** 20;

/** In bytes of memory. No outcome or root depends on them, so each node may choose its own. */
export const DEFAULT_BUDGETS = {
  pageCacheBytes: 32 * MIB,
  /** Changes since the last flush. It also bounds the work of a restart, and of a rebuild. */
  unflushedBytes: 8 * MIB,
  recentStatesBytes: 8 * MIB,
  rebuiltStatesBytes: 48 * MIB,
};
export type Budgets = Readonly<typeof DEFAULT_BUDGETS>;

/** A write's leaf and the branches that were copied for it, roughly. */
const WRITE_OVERHEAD_BYTES = 1024;
const BLOCK_OVERHEAD_BYTES = 8192;
/** A flush copies all its values at once, several times, on their way into LevelDB. */
const VALUE_COPIES = 6;
/** Holds the pages of one scan, which its proof passes through twice. */
const SWEEP_CACHE_BYTES = 2 * MIB;

export class StateHistory {
  readonly #journal: Journal;
  readonly #blocks: BlockStore;
  readonly #keys: StateKeys;
  readonly #pages: PageStore;
  readonly #budgets: Budgets;
  readonly #recent: LRUCache<number, StateTree>;
  readonly #rebuilt: LRUCache<number, StateTree>;

  #newest: StateTree;
  #newestHeight: number;
  #flushHeight: number;
  #unflushedBytes: number;
  #supersededValues: ByteString[] = [];
  #supersededPages: number[] = [];
  #supersededTotal: number;

  constructor(journal: Journal, blocks: BlockStore, budgets: Budgets) {
    this.#journal = journal;
    this.#blocks = blocks;
    this.#budgets = budgets;
    this.#keys = stateKeys(blocks.tip.generation);
    this.#pages = new PageStore(journal, this.#keys, budgets.pageCacheBytes);
    this.#recent = new LRUCache({ maxSize: budgets.recentStatesBytes });
    this.#rebuilt = new LRUCache({ maxSize: budgets.rebuiltStatesBytes });

    this.#newestHeight = blocks.tip.height;
    const { flushHeight } = blocks.head(this.#newestHeight);
    const { state, bytes } = this.holds(this.#newestHeight)
      ? this.#rebuild(this.#newestHeight, this.#noteSuperseded)
      : { state: new StateTree(undefined, this.#pages.load), bytes: 0 };
    const flush = this.flushAt(flushHeight);
    this.#newest = state;
    this.#unflushedBytes = bytes;
    this.#flushHeight = flushHeight;
    this.#pages.nextPage = flush.nextPage;
    this.#supersededTotal = flush.supersededTotal;
  }

  get supersededTotal(): number {
    return this.#supersededTotal;
  }

  holds(height: number): boolean {
    return height >= this.#blocks.tip.firstSnapshot && height <= this.#newestHeight;
  }

  flushAt(height: number): Flush {
    return height === 0
      ? { nextPage: 1, superseded: [], supersededTotal: 0 }
      : this.#journal.read(Flush, this.#keys.flush(height), `flush ${height}`);
  }

  /** The editor for the next block. */
  edit(): TreeEditor {
    return new TreeEditor(this.#newest, this.#noteSuperseded);
  }

  /**
   * Takes the next block's state. Returns the height of the last flush, which may be this one.
   * `apartBytes` counts the values that were stored at once, since only a flush frees those before.
   */
  append(state: StateTree, writes: readonly AppliedWrite[], apartBytes = 0): number {
    const bytes = memoryOf(writes) + apartBytes;
    this.#newestHeight++;
    this.#newest = state;
    this.#unflushedBytes += bytes;
    if (this.#unflushedBytes >= this.#budgets.unflushedBytes) this.#flush();
    this.#recent.set(this.#newestHeight, this.#newest, {
      size: Math.min(bytes, this.#budgets.recentStatesBytes >>> 2),
    });
    return this.#flushHeight;
  }

  at(height: number): StateTree {
    if (height === this.#newestHeight) return this.#newest;
    // Peeking lets a recent state age out: kept longer, it would pin what its successors shed.
    const known = this.#recent.peek(height) ?? this.#rebuilt.get(height);
    if (known !== undefined) return known;
    const { state, bytes } = this.#rebuild(height);
    this.#rebuilt.set(height, state, { size: BLOCK_OVERHEAD_BYTES + bytes });
    return state;
  }

  /** For going through a whole state. It reads from the disk, and leaves the cache to the clients. */
  uncachedAt(height: number): StateTree {
    const pages = new PageStore(this.#journal, this.#keys, SWEEP_CACHE_BYTES);
    return new StateTree(this.at(height).root, pages.load);
  }

  saltedValueOf(leaf: Leaf): Bytes {
    return this.#pages.saltedValueOf(leaf);
  }

  findValue(entry: Entry): Bytes | undefined {
    return this.#pages.findValue(entry);
  }

  readonly #noteSuperseded = (node: Stub | Leaf): void => {
    if (node.kind === 'stub') this.#supersededPages.push(node.page);
    else if (node.value === undefined) this.#supersededValues.push(this.#keys.value(node));
  };

  #flush(): void {
    const root = this.#newest.root && this.#pages.store(this.#newest.root);
    const superseded = [...this.#supersededPages.map(this.#keys.page), ...this.#supersededValues];
    for (const page of this.#supersededPages) this.#pages.evict(page);
    const flush = {
      root: root && toPageLink(root),
      nextPage: this.#pages.nextPage,
      superseded: superseded.map(toBytes),
      supersededTotal: (this.#supersededTotal += superseded.length),
    };
    this.#journal.set(this.#keys.flush(this.#newestHeight), Flush.encode(flush));
    this.#newest = new StateTree(root, this.#pages.load);
    this.#flushHeight = this.#newestHeight;
    this.#unflushedBytes = 0;
    this.#supersededPages = [];
    this.#supersededValues = [];
  }

  #rebuild(
    height: number,
    onSuperseded?: (node: Stub | Leaf) => void,
  ): { state: StateTree; bytes: number } {
    const { header, flushHeight } = this.#blocks.head(height);
    const { root } = this.flushAt(flushHeight);
    const editor = new TreeEditor(
      new StateTree(root && fromPageLink(root), this.#pages.load),
      onSuperseded,
    );
    let bytes = 0;
    for (let replayed = flushHeight + 1; replayed <= height; replayed++) {
      const writes = this.#blocks.writes(replayed);
      for (const write of writes) applyWrite(editor, write);
      bytes += memoryOf(writes);
    }
    const state = editor.seal();
    if (state.rootHash !== header.stateRoot)
      throw this.#journal.damage(`the state at height ${height} does not match its header`);
    return { state, bytes };
  }
}

function memoryOf(writes: readonly AppliedWrite[]): number {
  let bytes = BLOCK_OVERHEAD_BYTES;
  for (const { key, value } of writes)
    bytes += WRITE_OVERHEAD_BYTES + key.length + VALUE_COPIES * (value?.length ?? 0);
  return bytes;
}
