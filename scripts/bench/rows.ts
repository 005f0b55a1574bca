/** Numbered rows whose values follow from their keys, so that any amount can be checked. */

import { createHash } from 'node:crypto';
import type { Database } from '../../client/index.js';

const TRANSACTION_ROWS_MAX = 2000;
const TRANSACTION_BYTES = 500_000;
const TRANSACTIONS_IN_FLIGHT = 4;

export class Rows {
  /** How many have been handed to a transaction. */
  count = 0;
  /** Of the newest commit. */
  height = 0;
  readonly #valueBytes: number;

  constructor(valueBytes: number) {
    this.#valueBytes = valueBytes;
  }

  /** Commits the next rows in one transaction. */
  async append(db: Database, count: number): Promise<void> {
    const keys = Array.from({ length: count }, () => keyOf(this.count++));
    const { height } = await db.transact((tx) => {
      for (const key of keys) tx.put(key, this.#valueOf(key));
    });
    this.height = Math.max(this.height, height);
  }

  async fillTo(db: Database, count: number): Promise<void> {
    const step = Math.min(TRANSACTION_ROWS_MAX, Math.ceil(TRANSACTION_BYTES / this.#valueBytes));
    const keepBusy = async (): Promise<void> => {
      while (this.count < count) await this.append(db, Math.min(step, count - this.count));
    };
    await Promise.all(Array.from({ length: TRANSACTIONS_IN_FLIGHT }, keepBusy));
  }

  /** Counts the rows that are changed, missing or were never written. Keys must not repeat. */
  async countWrong(found: AsyncIterable<[key: string, value: string]>): Promise<number> {
    let [present, wrong] = [0, 0];
    for await (const [key, value] of found) {
      const index = Number(key.split('/')[1]);
      const isExpected = index < this.count && key === keyOf(index);
      if (isExpected) present++;
      if (!isExpected || value !== this.#valueOf(key).toString('latin1')) wrong++;
    }
    return wrong + this.count - present;
  }

  /** It looks random, so that LevelDB's compression saves nothing. */
  #valueOf(key: string): Buffer {
    return createHash('shake128', { outputLength: this.#valueBytes }).update(key).digest();
  }
}

export function keyOf(index: number): string {
  return `row/${String(index).padStart(9, '0')}`;
}
