/**
 * Builds a snapshot in the ledger store from verified pieces, beside the state that is in use. Each
 * piece is stored together with the position after it, so the work carries on after a restart.
 */

import type { Cluster } from '../../client/protocol/cluster.js';
import { type Header, type Snapshot, decodeHeader } from '../../client/protocol/header.js';
import { assert, unlessRejected } from '../../crypto/assert.js';
import { type Bytes, toBytes, toByteString } from '../../crypto/bytes.js';
import { TreeEditor } from '../../crypto/tree/editor.js';
import { EMPTY_ROOT, type Stub } from '../../crypto/tree/nodes.js';
import { StateTree } from '../../crypto/tree/state-tree.js';
import type { BlockStore } from '../storage/block-store.js';
import { Flush, Transfer } from '../storage/generated/storage.js';
import type { Journal } from '../storage/journal.js';
import { Key, stateKeys } from '../storage/keys.js';
import { fromPageLink, toPageLink } from '../storage/page-codec.js';
import { PageStore } from '../storage/page-store.js';
import { type Piece, SnapshotCursor } from './snapshot-cursor.js';

/** Rows come in order, so only the tree's right edge is ever read again. */
const CACHE_BYTES = 2 ** 20;

export class SnapshotWriter {
  readonly #journal: Journal;
  readonly #blocks: BlockStore;
  readonly #generation: number;
  readonly #pages: PageStore;
  #cursor: SnapshotCursor;
  #root: Stub | undefined;

  /** Replaces any that is under way. */
  static begin(journal: Journal, blocks: BlockStore, cursor: SnapshotCursor): SnapshotWriter {
    const generation = blocks.tip.lastGeneration + 1;
    blocks.setTip({ lastGeneration: generation });
    const writer = new SnapshotWriter(journal, blocks, generation, cursor);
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
    const writer = new SnapshotWriter(journal, blocks, stored.generation, cursor);
    writer.#root = stored.root && fromPageLink(stored.root);
    writer.#pages.nextPage = stored.nextPage;
    return writer;
  }

  private constructor(
    journal: Journal,
    blocks: BlockStore,
    generation: number,
    cursor: SnapshotCursor,
  ) {
    this.#journal = journal;
    this.#blocks = blocks;
    this.#generation = generation;
    this.#pages = new PageStore(journal, stateKeys(generation), CACHE_BYTES);
    this.#cursor = cursor;
  }

  get cursor(): SnapshotCursor {
    return this.#cursor;
  }

  /** Takes a piece that `cursor` has verified. */
  add({ rows, blocks, next }: Piece): void {
    const keys = stateKeys(this.#generation);
    const editor = new TreeEditor(new StateTree(this.#root, this.#pages.load), (node) => {
      if (node.kind === 'stub') this.#journal.set(keys.page(node.page), undefined);
    });
    for (const row of rows) editor.put(row);
    const { root } = editor.seal();
    this.#root = root && this.#pages.store(root);
    for (const { header, block } of blocks) this.#blocks.put(header, block);
    this.#cursor = next;
    this.#save();
  }

  /** Makes the snapshot the store's tip, in one write. A `Chain` must then be loaded afresh. */
  install(): void {
    const { snapshot, isUsable, position } = this.#cursor;
    assert(isUsable, 'a snapshot is whole when it is installed');
    if ((this.#root?.hash ?? EMPTY_ROOT) !== snapshot.stateRoot)
      throw this.#journal.damage('the fetched state does not match its header');
    this.abandon();
    const { height } = snapshot;
    if (height === 0) return;

    const flush = { root: this.#root && toPageLink(this.#root), nextPage: this.#pages.nextPage };
    this.#journal.set(stateKeys(this.#generation).flush(height), Flush.encode(flush));
    this.#blocks.setHead(snapshot, height);
    const { firstBlock: first, certified: last, island } = this.#blocks.tip;
    this.#blocks.setTip({
      height,
      certified: height,
      firstBlock: position.lowestBlock?.height ?? height,
      firstSnapshot: height,
      generation: this.#generation,
      island: island ?? (first <= last ? { first, last } : undefined),
    });
  }

  /** The pruner deletes its pages. */
  abandon(): void {
    this.#journal.set(Key.transfer, undefined);
  }

  #save(): void {
    const { snapshot, position } = this.#cursor;
    const transfer = {
      generation: this.#generation,
      header: snapshot.bytes,
      root: this.#root && toPageLink(this.#root),
      nextPage: this.#pages.nextPage,
      nextKey: position.nextKey === undefined ? undefined : toBytes(position.nextKey),
      lowestHeader: position.lowestBlock?.bytes,
    };
    this.#journal.set(Key.transfer, Transfer.encode(transfer));
  }
}
