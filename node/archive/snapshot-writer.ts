/**
 * Builds a snapshot in the ledger store from verified pieces, beside the state that is in use. Each
 * piece is stored together with the position after it, so the work carries on after a restart.
 */

import type { Cluster } from '../../client/protocol/cluster.js';
import { type Header, type Snapshot, decodeHeader } from '../../client/protocol/header.js';
import { assert, unlessRejected } from '../../crypto/assert.js';
import { type Bytes, toBytes, toByteString } from '../../crypto/bytes.js';
import type { BlockStore } from '../storage/block-store.js';
import { Transfer } from '../storage/generated/storage.js';
import type { Journal } from '../storage/journal.js';
import { Key } from '../storage/keys.js';
import { StateBuilder } from '../storage/state-builder.js';
import { type Piece, SnapshotCursor } from './snapshot-cursor.js';

export class SnapshotWriter {
  readonly #journal: Journal;
  readonly #blocks: BlockStore;
  readonly #state: StateBuilder;
  #cursor: SnapshotCursor;

  /** Replaces any that is under way. */
  static begin(journal: Journal, blocks: BlockStore, cursor: SnapshotCursor): SnapshotWriter {
    const generation = blocks.tip.lastGeneration + 1;
    blocks.setTip({ lastGeneration: generation });
    const writer = new SnapshotWriter(
      journal,
      blocks,
      new StateBuilder(journal, generation),
      cursor,
    );
    writer.#save();
    return writer;
  }

  static resume(
    journal: Journal,
    blocks: BlockStore,
    cluster: Cluster,
  ): SnapshotWriter | undefined {
    if (journal.get(Key.transfer) === undefined) return undefined;
    const stored = journal.read(Transfer, Key.transfer, 'the transfer');
    const headerOf = (bytes: Bytes): Header => {
      const header = unlessRejected(() => decodeHeader(cluster.group, bytes));
      if (header === undefined) throw journal.damage('a header of the transfer does not decode');
      return header;
    };
    // It was verified before it was stored.
    const cursor = new SnapshotCursor(cluster, headerOf(stored.header) as Snapshot, {
      nextKey: stored.nextKey && toByteString(stored.nextKey),
      lowestBlock: stored.lowestHeader && headerOf(stored.lowestHeader),
    });
    const state = new StateBuilder(journal, stored.generation, stored);
    return new SnapshotWriter(journal, blocks, state, cursor);
  }

  private constructor(
    journal: Journal,
    blocks: BlockStore,
    state: StateBuilder,
    cursor: SnapshotCursor,
  ) {
    this.#journal = journal;
    this.#blocks = blocks;
    this.#state = state;
    this.#cursor = cursor;
  }

  get cursor(): SnapshotCursor {
    return this.#cursor;
  }

  /** Takes a piece that `cursor` has verified. */
  add({ rows, blocks, next }: Piece): void {
    this.#state.add(rows);
    for (const { header, block } of blocks) this.#blocks.put(header, block);
    this.#cursor = next;
    this.#save();
  }

  /** Makes the snapshot the store's tip, in one write. A `Chain` must then be loaded afresh. */
  install(): void {
    const { snapshot, isUsable, position } = this.#cursor;
    assert(isUsable, 'a snapshot is whole when it is installed');
    this.#state.finish(snapshot);
    this.abandon();
    const { height } = snapshot;
    if (height === 0) return;

    this.#blocks.setHead(snapshot, height);
    const { firstBlock: first, certified: last, islands } = this.#blocks.tip;
    this.#blocks.setTip({
      height,
      certified: height,
      firstBlock: position.lowestBlock?.height ?? height,
      firstSnapshot: height,
      generation: this.#state.generation,
      islands: first <= last ? [...islands, { first, last }] : islands,
    });
  }

  /** The pruner deletes its pages. */
  abandon(): void {
    this.#journal.set(Key.transfer, undefined);
  }

  #save(): void {
    const { snapshot, position } = this.#cursor;
    const transfer = {
      generation: this.#state.generation,
      header: snapshot.bytes,
      ...this.#state.progress,
      nextKey: position.nextKey === undefined ? undefined : toBytes(position.nextKey),
      lowestHeader: position.lowestBlock?.bytes,
    };
    this.#journal.set(Key.transfer, Transfer.encode(transfer));
  }
}
