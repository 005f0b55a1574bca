/** How much of the past a node keeps. Each node chooses for itself. */

const MINUTE_MS = 60_000;

export interface Retention {
  /** In ledger time. A snapshot stays readable for this long after the next block is made. */
  readonly historyMsMin: number;
  /** And for this long, unless the pages that only old snapshots need come to `oldPagesMax`. */
  readonly historyMsMax: number;
  readonly oldPagesMax: number;
  /** The blocks that the readable snapshots need are kept regardless. */
  readonly blocks: number;
}

/** A transaction, a backup or a node that is far behind must have time to read its snapshot. */
export const HISTORY_MS_MIN = 10 * MINUTE_MS;

/**
 * Scattered writes to a large state leave a page or two behind each. A day of those at full speed
 * would take hundreds of gigabytes, where these take about three.
 */
export const DEFAULT_RETENTION: Retention = {
  historyMsMin: HISTORY_MS_MIN,
  historyMsMax: 24 * 60 * MINUTE_MS,
  oldPagesMax: 4_000_000,
  blocks: Infinity,
};

export function isSnapshotDue(
  retention: Retention,
  ageMs: number,
  oldPages: () => number,
): boolean {
  if (ageMs < retention.historyMsMin) return false;
  return ageMs >= retention.historyMsMax || oldPages() > retention.oldPagesMax;
}

export function firstBlockWanted({ blocks }: Retention, certified: number): number {
  return Math.max(1, certified + 1 - blocks);
}
