/** What the workloads need from a system under test. */

export type Row = readonly [key: string, value: string];
export type Values = readonly (string | undefined)[];

/** One client. */
export interface Target {
  /** The most rows that one `put` takes. */
  readonly putRowsMax: number;
  put(rows: readonly Row[]): Promise<void>;
  /** A read-only transaction: the keys' values at one snapshot. */
  read(keys: readonly string[]): Promise<Values>;
  /** Up to `limit` rows from `gte` on, at one snapshot. With `isFresh`, after every acknowledged commit. */
  scan(range: { gte: string; lt: string; limit: number; isFresh: boolean }): Promise<Row[]>;
  /**
   * Reads the keys, and writes those for which `change` returns a value, in one transaction. After a
   * conflict it reads and calls `change` again, until it commits.
   */
  update(keys: readonly string[], change: (values: Values) => Values): Promise<void>;
}

export interface System {
  readonly name: string;
  /** Its version or shape, and the consistency of its reads, for the report. */
  readonly description: string;
  readonly pids: readonly number[];
  readonly target: Target;
  /** Further clients, each with a connection of its own and, if the system has them, a key. */
  addClients(count: number): Promise<Target[]>;
}

export function* inChunks<Item>(items: Iterable<Item>, size: number): Generator<Item[]> {
  let chunk: Item[] = [];
  for (const item of items) {
    if (chunk.push(item) < size) continue;
    yield chunk;
    chunk = [];
  }
  if (chunk.length > 0) yield chunk;
}
