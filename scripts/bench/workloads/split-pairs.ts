/**
 * Transactions that read two keys and write both. A global one takes its second key from another
 * partition (Sciascia, "High Performance Deferred Update Replication", section 6.8.1).
 */

import type { Target } from '../targets/target.js';
import { Draws } from './draws.js';
import { Table } from './table.js';

export class SplitPairs {
  readonly table: Table;
  readonly #rowsEach: number;
  readonly #draws = new Draws();

  constructor(
    readonly partitions: number,
    rowsEach: number,
  ) {
    this.#rowsEach = rowsEach;
    this.table = new Table({ prefix: 'item/', rows: partitions * rowsEach, initial: 1000 });
  }

  /** As in the cluster file. */
  get layout(): { from: string }[] {
    return Array.from({ length: this.partitions }, (_, partition) => ({
      from: partition === 0 ? '' : this.table.keyOf(partition * this.#rowsEach),
    }));
  }

  updateAny(target: Target, globalShare: number): Promise<void> {
    const [draws, rows] = [this.#draws, this.#rowsEach];
    if (draws.fraction() < globalShare) {
      const partitions = draws.several(2, this.partitions);
      return this.#update(
        target,
        partitions.map((partition) => partition * rows + draws.below(rows)),
      );
    }
    return this.#update(target, this.#rowsIn(draws.below(this.partitions), 2));
  }

  /** They start together and share no key, so they fill one block, and none is left to run again. */
  async updateWave(target: Target, partition: number, count: number): Promise<void> {
    const rows = this.#rowsIn(partition, 2 * count);
    await Promise.all(Array.from({ length: count }, () => this.#update(target, rows.splice(-2))));
  }

  #rowsIn(partition: number, count: number): number[] {
    const first = partition * this.#rowsEach;
    return this.#draws.several(count, this.#rowsEach).map((row) => first + row);
  }

  #update(target: Target, rows: readonly number[]): Promise<void> {
    return this.table.update(target, rows, () => [-1, 1]);
  }
}
