/** One line of the report. */

import { formatNumber } from './format.js';

export interface Finding {
  /** Undefined if there is no goal. */
  readonly holds: boolean | undefined;
  readonly text: string;
  /** Lines to show under it. */
  readonly details?: readonly string[];
}

export interface Goal {
  readonly least?: number;
  readonly most?: number;
}

export function ratioFinding(what: string, ratio: number, { least, most }: Goal = {}): Finding {
  const text = `${what}: ${formatNumber(ratio, 2)}`;
  if (least !== undefined)
    return { holds: ratio >= least, text: `${text} (goal: at least ${least})` };
  if (most !== undefined) return { holds: ratio <= most, text: `${text} (goal: at most ${most})` };
  return { holds: undefined, text };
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
