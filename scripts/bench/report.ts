/** All that a run found, and whether it meets the goals. `--json` prints this as it is. */

import { availableParallelism, cpus } from 'node:os';
import { ACCOUNTS } from './bank.js';
import type { Load } from './measure.js';
import type { PaymentsResult } from './payments/run.js';
import type { SystemResult } from './run.js';

/** Veridur's rate must be at least so many times etcd's. */
const RATIOS_MIN = { transfers: 1.5, reads: 4 } as const;
/** Of the rate of transfers into one account, to that of transfers between random ones. */
const ONE_ACCOUNT_RATIO_MIN = 0.8;

export interface Goal {
  readonly workload: keyof typeof RATIOS_MIN;
  readonly ratio: number;
  readonly ratioMin: number;
  readonly isMet: boolean;
}

interface Results {
  readonly veridur: SystemResult;
  /** Null if it did not run, and there are then no `goals`. */
  readonly etcd: SystemResult | null;
  readonly payments: PaymentsResult;
}

export interface Report extends Results {
  readonly machine: { readonly cores: number; readonly processor: string; readonly node: string };
  readonly settings: Load & { readonly accounts: number };
  readonly goals: readonly Goal[];
  readonly oneAccountGoal: Omit<Goal, 'workload'>;
  readonly holds: boolean;
}

export function createReport(load: Load, { veridur, etcd, payments }: Results): Report {
  const goals =
    etcd === null ? [] : [goal('transfers', veridur, etcd), goal('reads', veridur, etcd)];
  const { oneAccount, random } = payments.perSecond;
  const oneAccountGoal = judge(oneAccount / random, ONE_ACCOUNT_RATIO_MIN);
  const isDataRight = [veridur, etcd, payments].every((result) => result?.audit.holds ?? true);
  return {
    machine: thisMachine(),
    settings: { ...load, accounts: ACCOUNTS },
    veridur,
    etcd,
    payments,
    goals,
    oneAccountGoal,
    holds:
      isDataRight &&
      payments.aborts === 0 &&
      [...goals, oneAccountGoal].every(({ isMet }) => isMet),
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
  return { workload, ...judge(ratio, RATIOS_MIN[workload]) };
}

function judge(ratio: number, ratioMin: number): Omit<Goal, 'workload'> {
  return { ratio, ratioMin, isMet: ratio >= ratioMin };
}
