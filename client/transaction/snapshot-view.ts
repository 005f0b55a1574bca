/** Holds all of a transaction's reads to one snapshot, which the first of them fixes. */

import type { ByteString } from '../../crypto/bytes.js';
import type { Page, Rows, Source } from '../cluster/reader.js';
import { cursorAt } from '../cursor.js';
import type { Snapshot } from '../protocol/header.js';
import type { Scan, ScanPage } from '../protocol/read-proof.js';

/** Runs before the first read. It may choose the snapshot. */
export type Prelude = () => Promise<Snapshot | undefined>;

/** What a transaction reads from. All that it gives is from one state of the ledger. */
export interface View {
  /** Both are undefined until something has been read. */
  readonly height: number | undefined;
  readonly cursor: string | undefined;
  get(keys: readonly ByteString[]): Promise<Pick<Rows, 'rows'>>;
  scan(scan: Scan): Promise<ScanPage>;
}

export class SnapshotView implements View {
  snapshot: Snapshot | undefined;

  readonly #source: Source;
  readonly #beforeFirstRead: Prelude | undefined;
  /** The read that will fix the snapshot. Reads that start meanwhile wait for it. */
  #fixing: Promise<unknown> | undefined;
  /** The keys of that read, while more can still join it and save a round trip. */
  #joinable: { keys: ByteString[]; rows: Promise<Rows> } | undefined;

  constructor(source: Source, beforeFirstRead: Prelude | undefined) {
    this.#source = source;
    this.#beforeFirstRead = beforeFirstRead;
  }

  get height(): number | undefined {
    return this.snapshot?.height;
  }

  get cursor(): string | undefined {
    return this.snapshot && cursorAt(this.snapshot.height);
  }

  get(keys: readonly ByteString[]): Promise<Rows> {
    if (this.#joinable !== undefined) {
      for (const key of keys) this.#joinable.keys.push(key);
      return this.#joinable.rows;
    }
    if (this.snapshot !== undefined || this.#fixing !== undefined) {
      return this.read((snapshot) => this.#source.get(keys, snapshot));
    }
    const joined = [...keys];
    const rows = this.#fix((chosen) => this.#source.get(joined, chosen));
    this.#joinable = { keys: joined, rows };
    return rows;
  }

  scan(scan: Scan): Promise<Page> {
    return this.read((snapshot) => this.#source.scan(scan, snapshot));
  }

  /** Makes a read at the snapshot or, if that is not yet fixed, one that fixes it. */
  async read<Answer extends { snapshot: Snapshot }>(
    read: (snapshot: Snapshot | undefined) => Promise<Answer>,
  ): Promise<Answer> {
    if (this.#fixing !== undefined) await this.#fixing;
    return this.snapshot === undefined ? this.#fix(read) : read(this.snapshot);
  }

  #fix<Answer extends { snapshot: Snapshot }>(
    read: (chosen: Snapshot | undefined) => Promise<Answer>,
  ): Promise<Answer> {
    const fixing = (async () => {
      try {
        const chosen = await this.#beforeFirstRead?.();
        this.#joinable = undefined;
        const answer = await read(chosen);
        this.snapshot = answer.snapshot;
        return answer;
      } finally {
        this.#fixing = this.#joinable = undefined;
      }
    })();
    this.#fixing = fixing;
    return fixing;
  }
}
