/** Whether something that was sampled at even intervals has stopped growing. */

/** Of 20 minutes, that is the last 3 and the 3 before, all after pruning has begun. */
export const WINDOW_SHARE = 0.15;
/** Steady growth from nothing comes to 19% from the one window to the next. */
export const GROWTH_MAX = 0.05;

export interface Levelling {
  readonly before: number;
  readonly last: number;
  readonly growth: number;
  readonly isLevel: boolean;
}

/** It compares means, since compaction and garbage collection make single samples rise and fall. */
export function judgeLevelling(samples: readonly number[]): Levelling {
  const count = Math.max(1, Math.floor(WINDOW_SHARE * samples.length));
  const before = meanOf(samples.slice(-2 * count, -count));
  const last = meanOf(samples.slice(-count));
  const growth = last / before - 1;
  return { before, last, growth, isLevel: growth <= GROWTH_MAX };
}

function meanOf(samples: readonly number[]): number {
  return samples.reduce((sum, sample) => sum + sample, 0) / samples.length;
}
