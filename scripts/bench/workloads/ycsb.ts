/** YCSB's core workloads. A record is one value of 1,000 bytes, which an update replaces whole. */

import { itemAt } from '../../../crypto/assert.js';
import { firstWhere } from '../../../crypto/search.js';
import type { Target } from '../targets/target.js';
import { Draws } from './draws.js';
import { Table } from './table.js';
import type { Workload } from './workload.js';

const RECORDS = 10_000;
const RECORD_BYTES = 1000;
const ZIPF_EXPONENT = 0.99;
const SCAN_ROWS_MAX = 100;

type Operation = 'read' | 'readLatest' | 'scan' | 'update' | 'insert' | 'readModifyWrite';

/** The first operation, its share, and the one that makes up the rest. */
const MIXES: Record<string, readonly [Operation, number, Operation]> = {
  A: ['read', 0.5, 'update'],
  B: ['read', 0.95, 'update'],
  C: ['read', 1, 'read'],
  D: ['readLatest', 0.95, 'insert'],
  E: ['scan', 0.95, 'insert'],
  F: ['read', 0.5, 'readModifyWrite'],
};

export const YCSB = Object.entries(MIXES).map(([letter, [usual, share, other]]) => (): Workload => {
  const shape = { rows: RECORDS, valueBytes: RECORD_BYTES, isScattered: true };
  const table = new Table({ prefix: `ycsb${letter}/`, ...shape });
  const draws = new Draws();
  const rank = zipfian(draws, RECORDS);
  /** In the order of their acknowledgement, so that no read asks for one that is yet to commit. */
  const written = Array.from({ length: RECORDS }, (_, index) => index);
  const operations: Record<Operation, (target: Target) => Promise<void>> = {
    read: (target) => table.read(target, [rank()]),
    readLatest: (target) => table.read(target, [itemAt(written, written.length - 1 - rank())]),
    scan: (target) => table.scan(target, rank(), 1 + draws.below(SCAN_ROWS_MAX)),
    update: (target) => table.overwrite(target, rank()),
    insert: async (target) => void written.push(await table.insert(target)),
    readModifyWrite: (target) => table.update(target, [rank()], () => [1]),
  };
  return {
    name: `YCSB ${letter}`,
    table,
    run: (target) => operations[draws.fraction() < share ? usual : other](target),
  };
});

/** Draws ranks from 0, the most popular, up to but not including `count`. */
export function zipfian(draws: Draws, count: number): () => number {
  let total = 0;
  const sums = Array.from({ length: count }, (_, rank) => (total += (rank + 1) ** -ZIPF_EXPONENT));
  return () => {
    const point = draws.fraction() * total;
    return firstWhere(0, count, (rank) => itemAt(sums, rank) > point);
  };
}
