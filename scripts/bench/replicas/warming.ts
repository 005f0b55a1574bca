/** A cache-only replica that joins under load (Sciascia and Pedone, "RAM-DUR", section 6.4). */

import { setTimeout as delay } from 'node:timers/promises';
import { itemAt } from '../../../crypto/assert.js';
import type { Plan } from '../contest.js';
import { type Finding, againstGoal } from '../finding.js';
import { formatNumber } from '../format.js';
import { processorMs } from '../usage.js';
import type { Fleet, Replica } from './fleet.js';
import { readMostly, underLoad } from './read-mostly.js';
import { type CacheSample, STEADY_HIT_RATE, hitRate, steadySince } from './steady-rate.js';

const GOAL_SECONDS = 15;
/** Their values take under half of the cache. */
const WORKING_SET_ROWS = 10_000;
const SAMPLE_MS = 500;
/** From when it serves. Well past the goal, so that a miss is still measured. */
const PATIENCE_SECONDS = 90;

/** One client keeps `busy` at work throughout. Another turns to the new replica once it serves. */
export async function timeWarming(
  fleet: Fleet,
  busy: Replica,
  { inFlight }: Plan,
): Promise<Finding> {
  const { table } = fleet;
  const rows = Math.min(WORKING_SET_ROWS, table.rows);
  const others = readMostly(table, await fleet.clientOf([busy]), {
    first: table.rows - rows,
    rows,
  });
  return underLoad([others], inFlight, async () => {
    const startMs = performance.now();
    const elapsed = (): number => (performance.now() - startMs) / 1000;
    const replica = await fleet.start('cache');
    const [servingSeconds, startCostMs] = [elapsed(), processorMs(replica.pid)];
    const own = readMostly(table, await fleet.clientOf([replica]), { first: 0, rows });
    const samples = await underLoad([own], inFlight, () => sampleUntilSteady(replica, elapsed));

    const [first, last] = [itemAt(samples, 0), itemAt(samples, samples.length - 1)];
    const lookups = (last.hits + last.misses) / (last.seconds - first.seconds);
    const rates = samples.slice(1).map((to, index) => hitRate(itemAt(samples, index), to) ?? 0);
    const what = `from the start of a cache-only replica until ${100 * STEADY_HIT_RATE}% hits, at ${formatNumber(table.rows)} keys`;
    return {
      ...againstGoal(what, [steadySince(samples) ?? Infinity], GOAL_SECONDS, 's'),
      details: [
        `it served after ${formatNumber(servingSeconds, 1)} s, and ${formatNumber(startCostMs / 1000, 1)} s of CPU`,
        `its client read ${formatNumber(lookups)} values a second, among ${formatNumber(rows)} keys`,
        `hits in %, every ${SAMPLE_MS} ms: ${rates.map((rate) => formatNumber(100 * rate)).join(' ')}`,
      ],
    };
  });
}

async function sampleUntilSteady(replica: Replica, elapsed: () => number): Promise<CacheSample[]> {
  const samples: CacheSample[] = [];
  const untilSeconds = elapsed() + PATIENCE_SECONDS;
  for (;;) {
    const metric = await replica.metrics();
    const [hits, misses] = [metric('cache_hits_total'), metric('cache_misses_total')];
    samples.push({ seconds: elapsed(), hits, misses });
    if (steadySince(samples) !== undefined || elapsed() > untilSeconds) return samples;
    await delay(SAMPLE_MS);
  }
}
