/** When a cache's hit rate has become steady. */

import { itemAt } from '../../../crypto/assert.js';

/** For a working set that fits the cache, whose hit rate tends to 100%. */
export const STEADY_HIT_RATE = 0.95;
/** One good interval could be luck. */
export const STEADY_SECONDS = 3;

/** The counts are totals since the replica started. */
export interface CacheSample {
  readonly seconds: number;
  readonly hits: number;
  readonly misses: number;
}

/** Undefined if there were no reads between the two. */
export function hitRate(from: CacheSample, to: CacheSample): number | undefined {
  const [hits, misses] = [to.hits - from.hits, to.misses - from.misses];
  return hits + misses > 0 ? hits / (hits + misses) : undefined;
}

/** The end of the first interval from which on all are steady, once that has lasted long enough. */
export function steadySince(samples: readonly CacheSample[]): number | undefined {
  let since: number | undefined;
  for (let index = 1; index < samples.length; index++) {
    const sample = itemAt(samples, index);
    const rate = hitRate(itemAt(samples, index - 1), sample) ?? 0;
    since = rate >= STEADY_HIT_RATE ? (since ?? sample.seconds) : undefined;
  }
  const lastSeconds = samples.at(-1)?.seconds ?? 0;
  return since !== undefined && lastSeconds - since >= STEADY_SECONDS ? since : undefined;
}
