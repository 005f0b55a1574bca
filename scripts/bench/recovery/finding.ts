/** One line of the report. */

import { formatNumber } from '../table.js';

export interface Finding {
  readonly holds: boolean;
  readonly text: string;
}

const DECIMALS = { s: 2, MB: 0 };

/** The worst of the figures is the one that is judged. */
export function againstGoal(
  what: string,
  figures: readonly number[],
  goal: number,
  unit: keyof typeof DECIMALS,
): Finding {
  const format = (figure: number): string => formatNumber(figure, DECIMALS[unit]);
  const worst = Math.max(...figures);
  const all = figures.length > 1 ? ` (the worst of ${figures.map(format).join(', ')})` : '';
  return {
    holds: worst < goal,
    text: `${what}: ${format(worst)} ${unit}, against a goal of ${goal} ${unit}${all}`,
  };
}

export function dataFinding(what: string, wrongRows: number): Finding {
  return {
    holds: wrongRows === 0,
    text: `${what}: ${formatNumber(wrongRows)} rows are wrong or missing`,
  };
}

export async function secondsOf(work: () => Promise<unknown>): Promise<number> {
  const startMs = performance.now();
  await work();
  return (performance.now() - startMs) / 1000;
}
