/** The figures of partitions, worded and judged. */

import { availableParallelism } from 'node:os';
import type { Result } from '../contest.js';
import { type Finding, ratioFinding } from '../finding.js';
import { formatNumber } from '../format.js';
import type { Census } from './census.js';

const COST_RATIO_MAX = 1.2;
/** Beyond this difference in the transactions of a block, the batches are not equal. */
const BATCH_DIFFERENCE_MAX = 0.05;

export interface Measured {
  readonly partitions: number;
  readonly result: Result;
  readonly census: Census;
}

export function mixFinding({ result, census }: Measured): Finding {
  const { commits, blocks, stale, held, otherAborts, aborts, errands } = census;
  const share = (count: number): string =>
    `${formatNumber((100 * count) / (commits + aborts), 1)}%`;
  return {
    holds: undefined,
    text: result.summary,
    details: [
      `aborts: ${share(aborts)} of ${formatNumber(commits + aborts)} outcomes (${share(stale)} stale, ${share(held)} held, ${share(otherAborts)} other)`,
      `a block: ${formatNumber(commits / blocks, 1)} commits, and ${formatNumber(errands / blocks, 1)} deliveries of votes or requests for a snapshot`,
    ],
  };
}

/** The results are for waves of `size` transactions. */
export function equalBatchFindings(one: Measured, several: Measured, size: number): Finding[] {
  const batchOf = ({ census }: Measured): number =>
    (census.commits + census.aborts) / census.blocks;
  const costOf = ({ result }: Measured): number => result.serversCost + result.clientCost;
  const describe = (each: Measured): string => {
    const { serversCost, clientCost, perSecond } = each.result;
    return `${each.partitions}: ${formatNumber(serversCost / size)} µs in the nodes + ${formatNumber(clientCost / size)} in the client; ${formatNumber(perSecond * size)}/s`;
  };
  const what = `a local transaction's CPU at ${several.partitions} partitions, times that at 1`;
  return [
    {
      holds: Math.abs(batchOf(several) / batchOf(one) - 1) <= BATCH_DIFFERENCE_MAX,
      text: `transactions a block, in waves of ${size}: ${formatNumber(batchOf(one), 1)} at 1 partition and ${formatNumber(batchOf(several), 1)} at ${several.partitions} (goal: within ${100 * BATCH_DIFFERENCE_MAX}%)`,
    },
    {
      ...ratioFinding(what, costOf(several) / costOf(one), { most: COST_RATIO_MAX }),
      details: [describe(one), describe(several)],
    },
  ];
}

export function oneNodeFinding(one: Measured, several: Measured): Finding {
  const describe = ({ partitions, result, census }: Measured): string[] => {
    const { summary, perSecond, serversCost, clientCost } = result;
    const cores = (cost: number): string => formatNumber((cost * perSecond) / 1e6, 2);
    const projected = Number(((partitions * 1e6) / serversCost).toPrecision(2));
    return [
      summary,
      `  ${formatNumber(census.commits / census.blocks)} commits a block; of ${availableParallelism()} cores, the node took ${cores(serversCost)} and the client ${cores(clientCost)}`,
      `  a PROJECTION, with a full core for each partition and clients elsewhere: ${formatNumber(projected)}/s`,
    ];
  };
  const what = `local transactions a second on one node with ${several.partitions} partitions, times with 1`;
  return {
    ...ratioFinding(what, several.result.perSecond / one.result.perSecond),
    details: [...describe(one), ...describe(several)],
  };
}
