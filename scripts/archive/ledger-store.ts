/** A node's ledger store, opened by a command and not by a node. */

import { messageOf } from '../../client/cli/exit.js';
import type { Cluster } from '../../client/protocol/cluster.js';
import { invalidInput } from '../../client/protocol/errors.js';
import type { Snapshot } from '../../client/protocol/header.js';
import { type Piece, SnapshotCursor } from '../../node/archive/snapshot-cursor.js';
import { SnapshotWriter } from '../../node/archive/snapshot-writer.js';
import { bytesOf } from '../../node/archive/whole-block.js';
import { Chain } from '../../node/chain.js';
import { BlockStore } from '../../node/storage/block-store.js';
import { Journal } from '../../node/storage/journal.js';
import { openLevelStore } from '../../node/storage/level-store.js';
import { DEFAULT_BUDGETS } from '../../node/storage/state-history.js';
import type { Store } from '../../node/storage/store.js';
import type { Resources } from '../temporary/resources.js';

/** Changes wait in memory until they come to about this. */
const UNSAVED_BYTES_MAX = 2 * 2 ** 20;
const ITEM_OVERHEAD_BYTES = 256;
/** No client reads past states here. */
const BUDGETS = { ...DEFAULT_BUDGETS, recentStatesBytes: 2 ** 16 };

export class LedgerStore {
  readonly journal: Journal;
  #failure: Error | undefined;
  #onFailure: ((error: Error) => void) | undefined;
  #unsavedBytes = 0;
  #closing: Promise<void> | undefined;

  static open(resources: Resources, path: string): Promise<LedgerStore> {
    return resources.acquire(
      async () => new LedgerStore(await openLevelStore(path)),
      (store) => store.close(),
    );
  }

  private constructor(store: Store) {
    this.journal = new Journal(store, (error) => this.fail(error));
  }

  /** Whatever waits in `guard`, now or later, gets this failure. */
  fail(error: unknown): void {
    // The journal's own advice is for one who runs a node.
    const reason = messageOf((error as Error).cause ?? error);
    this.#failure ??= invalidInput(
      `cannot write to ${this.journal.store.name} (${reason}); check that its disk has room`,
      error,
    );
    this.#onFailure?.(this.#failure);
  }

  /** For one thing at a time that waits on the journal, which falls silent once a write has failed. */
  guard(work: Promise<void>): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#onFailure = reject;
      if (this.#failure) reject(this.#failure);
      work.then(resolve, (error: unknown) => this.fail(error));
    });
  }

  save(): Promise<void> {
    this.#unsavedBytes = 0;
    return this.guard(this.journal.durable());
  }

  /** Keeps memory flat, when called with all that is put in. Resolves to whether it saved. */
  async saveIfDue({ rows, blocks }: Pick<Piece, 'rows' | 'blocks'>): Promise<boolean> {
    for (const { key, value } of rows)
      this.#unsavedBytes += ITEM_OVERHEAD_BYTES + key.length + (value?.length ?? 0);
    for (const { block } of blocks)
      this.#unsavedBytes += ITEM_OVERHEAD_BYTES * (4 + block.writes.length) + bytesOf(block);
    if (this.#unsavedBytes < UNSAVED_BYTES_MAX) return false;
    await this.save();
    return true;
  }

  beginSnapshot(cluster: Cluster, snapshot: Snapshot): SnapshotWriter {
    const blocks = new BlockStore(this.journal, cluster);
    return SnapshotWriter.begin(this.journal, blocks, new SnapshotCursor(cluster, snapshot));
  }

  loadChain(cluster: Cluster): Chain {
    return new Chain(cluster, this.journal, BUDGETS);
  }

  /** Drops what was not saved. */
  close(): Promise<void> {
    return (this.#closing ??= this.journal.close({ isClean: false }));
  }
}
