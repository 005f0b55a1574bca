/** The partitions of one node share the memory that it would give to one. */

import { type Budgets, DEFAULT_BUDGETS } from '../../node/storage/state-history.js';

/** A cache that is cut further no longer holds the pages that one block needs. */
const SHARES_MAX = 4;

/** The other budgets hold recent writes, of which each partition makes as many as one alone would. */
export function budgetsAmong(partitions: number): Partial<Budgets> {
  const shareOf = (bytes: number): number => Math.floor(bytes / Math.min(partitions, SHARES_MAX));
  return {
    pageCacheBytes: shareOf(DEFAULT_BUDGETS.pageCacheBytes),
    rebuiltStatesBytes: shareOf(DEFAULT_BUDGETS.rebuiltStatesBytes),
  };
}
