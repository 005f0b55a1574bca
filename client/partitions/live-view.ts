/**
 * A transaction's reads in a cluster of several partitions. They start at one partition's own snapshot,
 * which costs what it does in a cluster of one. They move to a global snapshot when they reach a second
 * partition (Sciascia, "High Performance Deferred Update Replication", Example 3), or a key that a pending
 * global transaction would write (Example 2).
 */

import type { Source } from '../cluster/reader.js';
import { type PartitionSet, isSeveral, listOf } from '../protocol/partitions/splits.js';
import { type Prelude, SnapshotView } from '../transaction/snapshot-view.js';
import { StartAgain } from '../transaction/start-again.js';
import type { GlobalSnapshots } from './global-snapshots.js';
import { ReadLog } from './read-log.js';
import type { Sessions } from './sessions.js';
import { type Found, SpanningView, type Stand, isHeld } from './spanning-view.js';

/** Where a transaction has been. Its next run goes there at once. */
export interface Route {
  readonly partitions: PartitionSet;
  readonly isGlobal: boolean;
}

export interface LiveParts {
  readonly sessions: Sessions;
  readonly snapshots: GlobalSnapshots;
  /** `isFirst` is for the one partition that a transaction reads with no snapshot chosen. */
  readonly sourceOf: (partition: number, isFirst: boolean) => Source;
  /** Brings the client up to date with the partition, as far as the transaction asks. */
  readonly preludeOf: (partition: number) => Prelude | undefined;
}

export class LiveView extends SpanningView {
  route: Route;
  readonly #parts: LiveParts;
  readonly #logs = new Map<number, ReadLog>();
  /** The partitions of the stand. */
  #entered: PartitionSet = 0;
  #moving: Promise<void> | undefined;

  constructor(parts: LiveParts, route: Route = { partitions: 0, isGlobal: false }) {
    super(parts.sessions);
    this.#parts = parts;
    this.route = route;
  }

  protected async enter(partitions: PartitionSet): Promise<Stand> {
    for (;;) {
      while (this.#moving !== undefined) await this.#moving;
      const wanted = this.route.partitions | partitions;
      const isGlobal = this.route.isGlobal || isSeveral(wanted);
      if (wanted === this.#entered && isGlobal === this.stand.isGlobal) return this.stand;
      this.route = { partitions: wanted, isGlobal };
      if (isGlobal) this.#moving = this.#move(wanted).finally(() => (this.#moving = undefined));
      else this.#begin(wanted);
    }
  }

  protected accept(stand: Stand, found: readonly Found[]): boolean {
    // A move checks only what was read before it began.
    if (stand !== this.stand || this.#moving !== undefined) return false;
    if (!stand.isGlobal && found.some(isHeld)) {
      this.route = { ...this.route, isGlobal: true };
      return false;
    }
    for (const each of found) {
      const log = this.#logs.get(each.partition) ?? new ReadLog();
      this.#logs.set(each.partition, log);
      if ('scan' in each) log.notePage(each.scan, each.answer);
      else log.noteKeys(each.keys, each.answer.rows);
    }
    return true;
  }

  noteHold(): void {
    if (this.route.isGlobal) return;
    this.route = { ...this.route, isGlobal: true };
    throw new StartAgain();
  }

  #begin(partitions: PartitionSet): void {
    const { sourceOf, preludeOf } = this.#parts;
    const views = listOf(partitions).map(
      (partition) =>
        [partition, new SnapshotView(sourceOf(partition, true), preludeOf(partition))] as const,
    );
    [this.stand, this.#entered] = [{ views: new Map(views), isGlobal: false }, partitions];
  }

  async #move(partitions: PartitionSet): Promise<void> {
    const { snapshots, sourceOf, preludeOf } = this.#parts;
    const unread = listOf(partitions).filter((partition) => !this.#logs.has(partition));
    await Promise.all(unread.map(async (partition) => preludeOf(partition)?.()));
    const isFresh = listOf(partitions).some((partition) => preludeOf(partition) !== undefined);
    const obtained = await (isFresh
      ? snapshots.obtainFresh(partitions)
      : snapshots.obtain(partitions));
    const views = new Map<number, SnapshotView>();
    const checks = Array.from(obtained, async ([partition, snapshot]) => {
      const view = new SnapshotView(sourceOf(partition, false), undefined);
      view.snapshot = snapshot;
      views.set(partition, view);
      const isUnchanged = this.viewOf(partition)?.snapshot?.stateRoot === snapshot.stateRoot;
      return isUnchanged || ((await this.#logs.get(partition)?.holdsIn(view)) ?? true);
    });
    if (!(await Promise.all(checks)).every(Boolean)) throw new StartAgain();
    [this.stand, this.#entered] = [{ views, isGlobal: true }, partitions];
  }
}
