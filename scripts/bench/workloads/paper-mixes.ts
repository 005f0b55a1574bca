/** The mixes with which the papers on deferred update replication are measured. Keys are uniform. */

import { Draws } from './draws.js';
import { Table } from './table.js';
import type { Workload } from './workload.js';

const MIXES = [
  {
    name: '2 reads and 2 writes of 4 B',
    rows: 100_000,
    valueBytes: 4,
    reads: 2,
    writes: 2,
    updateShare: 1,
  },
  {
    name: '2 reads and 2 writes of 512 B',
    rows: 20_000,
    valueBytes: 512,
    reads: 2,
    writes: 2,
    updateShare: 1,
  },
  { name: '32 reads', rows: 100_000, valueBytes: 4, reads: 32, writes: 0, updateShare: 0 },
  {
    name: '16 reads and 16 writes',
    rows: 200_000,
    valueBytes: 4,
    reads: 16,
    writes: 16,
    updateShare: 1,
  },
  {
    name: '90% read-only, at 1 KB',
    rows: 20_000,
    valueBytes: 1000,
    reads: 2,
    writes: 1,
    updateShare: 0.1,
  },
];

export const PAPER_MIXES = MIXES.map(
  ({ name, rows, valueBytes, reads, writes, updateShare }, index) =>
    (): Workload => {
      const table = new Table({ prefix: `mix${index}/`, rows, valueBytes });
      const draws = new Draws();
      const ones = Array.from({ length: writes }, () => 1);
      return {
        name,
        table,
        run: (target) =>
          draws.fraction() < updateShare
            ? table.update(target, draws.several(writes, rows), () => ones)
            : table.read(target, draws.several(reads, rows)),
      };
    },
);
