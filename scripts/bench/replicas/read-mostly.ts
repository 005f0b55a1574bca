/** The workload of Sciascia and Pedone, "RAM-DUR", section 6.1. */

import type { Target } from '../targets/target.js';
import { Draws } from '../workloads/draws.js';
import type { Table } from '../workloads/table.js';

export const VALUE_BYTES = 1024;
const UPDATE_SHARE = 0.1;
/** Shared, or clients would draw the same keys in step, and a later load would repeat an earlier. */
const draws = new Draws();

/** The rows that one client draws from, uniformly. */
export interface Portion {
  readonly first: number;
  readonly rows: number;
}

/** Each call is one transaction: it reads two keys, or else reads and writes one. */
export function readMostly(
  table: Table,
  target: Target,
  { first, rows }: Portion,
  updateShare = UPDATE_SHARE,
): () => Promise<void> {
  const draw = (count: number): number[] => draws.several(count, rows).map((at) => first + at);
  return () =>
    draws.fraction() < updateShare
      ? table.update(target, draw(1), () => [1])
      : table.read(target, draw(2));
}

/** Keeps `inFlight` of each operation going for as long as `work` takes. */
export async function underLoad<Result>(
  operations: readonly (() => Promise<void>)[],
  inFlight: number,
  work: () => Promise<Result>,
): Promise<Result> {
  let isDone = false;
  const keepBusy = async (operation: () => Promise<void>): Promise<void> => {
    while (!isDone) await operation();
  };
  const loops = operations.flatMap((operation) =>
    Array.from({ length: inFlight }, () => keepBusy(operation)),
  );
  const [result] = await Promise.all([work().finally(() => (isDone = true)), ...loops]);
  return result;
}
