/**
 * Reads `at` a height or a cursor. Unless the cursor is a global snapshot's, its positions may cut through
 * a global transaction. That shows in what is read, and is then refused.
 */

import { itemAt } from '../../crypto/assert.js';
import type { Source } from '../cluster/reader.js';
import { snapshotAt } from '../feed/feed.js';
import { invalidInput } from '../protocol/errors.js';
import type { Snapshot } from '../protocol/header.js';
import { isGlobalSnapshot } from '../protocol/partitions/exchange.js';
import { type PartitionSet, listOf } from '../protocol/partitions/splits.js';
import { SnapshotView } from '../transaction/snapshot-view.js';
import { type Past, notOneHeight, positionIn } from './past.js';
import type { Sessions } from './sessions.js';
import { type Found, SpanningView, type Stand, isHeld } from './spanning-view.js';

export class PastView extends SpanningView {
  readonly #past: Past;
  readonly #sourceOf: (partition: number) => Source;
  /** The blocks that the application has had anything from. */
  readonly #read = new Map<number, Snapshot>();
  #hasMetHold = false;

  constructor(sessions: Sessions, past: Past, sourceOf: (partition: number) => Source) {
    super(sessions);
    this.#past = past;
    this.#sourceOf = sourceOf;
  }

  protected enter(partitions: PartitionSet): Promise<Stand> {
    const past = this.#past;
    const views = new Map(this.stand.views);
    for (const partition of listOf(partitions).filter((each) => !views.has(each))) {
      const session = this.sessions.of(partition);
      const choose = async (): Promise<Snapshot> =>
        snapshotAt(
          session,
          typeof past === 'number' ? past : (await positionIn(session, past, 'snapshot')).height,
        );
      views.set(partition, new SnapshotView(this.#sourceOf(partition), choose));
    }
    if (typeof past === 'number' && past > 0 && views.size > 1)
      return Promise.reject(notOneHeight('at'));
    return Promise.resolve((this.stand = { ...this.stand, views }));
  }

  protected accept(_: Stand, found: readonly Found[]): boolean {
    for (const { partition, answer } of found) this.#read.set(partition, answer.snapshot);
    this.#hasMetHold ||= found.some(isHeld);
    this.#requireWhole();
    return true;
  }

  noteHold(): void {
    this.#hasMetHold = true;
    this.#requireWhole();
  }

  #requireWhole(): void {
    if (!this.#mayBeTorn()) return;
    throw invalidInput(
      'a transaction across partitions was under way at that cursor, so this read could show half of it; use the cursor of a read that reached all of these partitions',
    );
  }

  #mayBeTorn(): boolean {
    const read = [...this.#read];
    if (read.length === 1) return this.#hasMetHold && !this.#namesOwnBlock(itemAt(read, 0)[0]);
    const isAhead = ({ exchange }: Snapshot): boolean =>
      read.some(([partition, { height }]) => (exchange?.posts[partition]?.heard ?? 0) > height);
    const blocks = [...this.#read.values()];
    return !isGlobalSnapshot(blocks) && (this.#hasMetHold || blocks.some(isAhead));
  }

  /**
   * Whether `at` asks for this partition's block as it was, so that what was pending there comes after.
   * A position in another partition may lie after the very transaction that is pending here.
   */
  #namesOwnBlock(partition: number): boolean {
    const past = this.#past;
    if (typeof past === 'number') return true;
    const exactCount = past.positions.filter(({ isExact }) => isExact).length;
    return itemAt(past.positions, partition).isExact && (past.isSnapshot || exactCount === 1);
  }
}
