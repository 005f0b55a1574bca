/** What the workloads need from a system under test. */

import type { Resources } from '../../temporary/resources.js';

export type Values = readonly (string | undefined)[];

export interface Target {
  /** Its version or shape, and the consistency of its reads, for the report. */
  readonly description: string;
  load(rows: ReadonlyMap<string, string>): Promise<void>;
  /** A read-only transaction: the keys' values at one snapshot. */
  read(keys: readonly string[]): Promise<Values>;
  /**
   * Reads the keys and writes to each what `change` returns, in one transaction. After a conflict
   * it reads and calls `change` again, until it commits.
   */
  update(keys: readonly string[], change: (values: Values) => readonly string[]): Promise<void>;
  /** All the rows, with every acknowledged commit in them. */
  dump(): Promise<Map<string, string>>;
}

export type StartTarget = (resources: Resources) => Promise<Target>;

export function inChunks<Item>(items: Iterable<Item>, size: number): Item[][] {
  const all = [...items];
  return Array.from({ length: Math.ceil(all.length / size) }, (_, index) =>
    all.slice(index * size, (index + 1) * size),
  );
}
