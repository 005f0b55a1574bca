/** A view of several partitions. It sends each read to its partition, and joins scans across their bounds. */

import { assert, itemAt } from '../../crypto/assert.js';
import type { ByteString } from '../../crypto/bytes.js';
import type { Page, Rows } from '../cluster/reader.js';
import { endOf } from '../cursor.js';
import {
  type PartitionSet,
  type Splits,
  only,
  partitionOfKey,
  piecesOf,
} from '../protocol/partitions/splits.js';
import type { Row, Scan, ScanPage } from '../protocol/read-proof.js';
import type { SnapshotView, View } from '../transaction/snapshot-view.js';
import { formatPlace } from './cursor.js';
import type { Sessions } from './sessions.js';

/** A snapshot of each of some partitions. */
export interface Stand {
  readonly views: ReadonlyMap<number, SnapshotView>;
  /** Whether they are one global snapshot, at which pending transactions do not matter. */
  readonly isGlobal: boolean;
}

/** What one partition answered. */
export type Found = { readonly partition: number } & (
  | { readonly keys: readonly ByteString[]; readonly answer: Rows }
  | { readonly scan: Scan; readonly answer: Page }
);

export function isHeld(found: Found): boolean {
  return 'scan' in found
    ? found.answer.isHeld === true
    : found.keys.some((key) => found.answer.held?.has(key));
}

export abstract class SpanningView implements View {
  protected stand: Stand = { views: new Map(), isGlobal: false };
  protected readonly sessions: Sessions;
  readonly #splits: Splits;
  /** The partition that was read last. */
  #latest: number | undefined;

  protected constructor(sessions: Sessions) {
    this.sessions = sessions;
    this.#splits = sessions.splits;
  }

  /** Resolves to a stand that has these partitions. */
  protected abstract enter(partitions: PartitionSet): Promise<Stand>;
  /** Whether the application may have what was found at this stand. If not, it is read again. */
  protected abstract accept(stand: Stand, found: readonly Found[]): boolean;
  /** For a reader of `viewOf` that has met a held key. Throws unless the application may have that key. */
  abstract noteHold(): void;

  /** In the partition that was read last. */
  get height(): number | undefined {
    return this.#latest === undefined ? undefined : this.viewOf(this.#latest)?.height;
  }

  get cursor(): string | undefined {
    const read = [...this.stand.views].flatMap(([partition, { snapshot }]) =>
      snapshot ? { partition, snapshot } : [],
    );
    if (read.length === 0) return undefined;
    const positions = new Map(
      read.map(({ partition, snapshot }) => [partition, endOf(snapshot.height)]),
    );
    const timeMs = Math.max(...read.map(({ snapshot }) => snapshot.timeMs));
    return formatPlace(this.sessions.placeWith(positions, timeMs, this.stand.isGlobal));
  }

  /** The snapshot at which the partition has been read, until the next read moves it. */
  viewOf(partition: number): SnapshotView | undefined {
    return this.stand.views.get(partition);
  }

  async get(keys: readonly ByteString[]): Promise<Pick<Rows, 'rows'>> {
    const shares = new Map<number, ByteString[]>();
    for (const key of keys) {
      const partition = partitionOfKey(this.#splits, key);
      const share = shares.get(partition) ?? [];
      share.push(key);
      shares.set(partition, share);
    }
    const found = await this.#read([...shares.keys()], (viewOf) =>
      Promise.all(
        Array.from(shares, async ([partition, own]) => ({
          partition,
          keys: own,
          answer: await viewOf(partition).get(own),
        })),
      ),
    );
    if (found.length === 1) return itemAt(found, 0).answer;
    const rows = new Map<ByteString, Row>();
    for (const { keys: own, answer } of found)
      for (const key of own) {
        const row = answer.rows.get(key);
        if (row !== undefined) rows.set(key, row);
      }
    return { rows };
  }

  /** A page ends with its partition, unless it would be empty. */
  async scan(scan: Scan): Promise<ScanPage> {
    const pieces = piecesOf(this.#splits, scan);
    if (scan.reverse) pieces.reverse();
    const partitions = pieces.map(({ partition }) => partition);
    const found = await this.#read(partitions, async (viewOf) => {
      const pages = [];
      for (const { partition, gte, lt } of pieces) {
        const piece = { ...scan, gte, lt };
        const answer = await viewOf(partition).scan(piece);
        pages.push({ partition, scan: piece, answer });
        if (answer.rows.length > 0) break;
      }
      return pages;
    });
    const { rows, isComplete } = itemAt(found, found.length - 1).answer;
    return { rows, isComplete: isComplete && found.length === pieces.length };
  }

  async #read<Each extends Found>(
    partitions: readonly number[],
    read: (viewOf: (partition: number) => SnapshotView) => Promise<Each[]>,
  ): Promise<Each[]> {
    const set = partitions.reduce((all, partition) => all | only(partition), 0);
    for (;;) {
      const stand = await this.enter(set);
      const found = await read((partition) => {
        const view = stand.views.get(partition);
        assert(view !== undefined, 'a stand has the partitions that were asked for');
        return view;
      });
      if (!this.accept(stand, found)) continue;
      this.#latest = found.at(-1)?.partition;
      return found;
    }
  }
}
