/** All that a run found, and whether it meets the goals. `--json` prints this as it is. */

import { availableParallelism, cpus } from 'node:os';
import { ACCOUNTS } from './bank.js';
import type { Load } from './measure.js';
import type { SystemResult } from './run.js';

/** Veridur's rate must be at least so many times etcd's. */
const RATIOS_MIN = { transfers: 1.5, reads: 4 } as const;

export interface Goal {
  readonly workload: keyof typeof RATIOS_MIN;
  readonly ratio: number;
  readonly ratioMin: number;
  readonly isMet: boolean;
}

export interface Report {
  readonly machine: { readonly cores: number; readonly processor: string; readonly node: string };
  readonly settings: Load & { readonly accounts: number };
  readonly veridur: SystemResult;
  /** Null if it did not run, and there are then no goals. */
  readonly etcd: SystemResult | null;
  readonly goals: readonly Goal[];
  readonly holds: boolean;
}

export function createReport(load: Load, veridur: SystemResult, etcd: SystemResult | null): Report {
  const goals =
    etcd === null ? [] : [goal('transfers', veridur, etcd), goal('reads', veridur, etcd)];
  return {
    machine: thisMachine(),
    settings: { ...load, accounts: ACCOUNTS },
    veridur,
    etcd,
    goals,
    holds: veridur.audit.holds && (etcd?.audit.holds ?? true) && goals.every(({ isMet }) => isMet),
  };
}

export function thisMachine(): Report['machine'] {
  return {
    cores: availableParallelism(),
    processor: cpus()[0]?.model ?? 'unknown',
    node: process.version,
  };
}

function goal(workload: Goal['workload'], veridur: SystemResult, etcd: SystemResult): Goal {
  const ratio = veridur[workload].perSecond / etcd[workload].perSecond;
  return { workload, ratio, ratioMin: RATIOS_MIN[workload], isMet: ratio >= RATIOS_MIN[workload] };
}
