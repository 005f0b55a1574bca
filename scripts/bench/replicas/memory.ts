/** The memory of sliced replicas against a full one's, each under the load of a client of its own. */

import { setTimeout as delay } from 'node:timers/promises';
import type { Plan } from '../contest.js';
import { type Finding, ratioFinding } from '../finding.js';
import { formatNumber } from '../format.js';
import { MEGABYTE, residentBytes } from '../usage.js';
import { CACHE_MEBIBYTES, type Fleet, type Replica } from './fleet.js';
import { VALUE_BYTES, readMostly, underLoad } from './read-mostly.js';

const SHARE_MAX = 0.6;
const SAMPLE_MS = 250;
/** A cache that is still filling would flatter its replica. */
const FULL_CACHE_BYTES = 0.99 * CACHE_MEBIBYTES * 2 ** 20;
const FILL_MS_MAX = 30_000;

export async function compareMemory(
  fleet: Fleet,
  full: Replica,
  slices: readonly Replica[],
  { inFlight, durationMs, repeats }: Plan,
): Promise<Finding> {
  const { table } = fleet;
  const replicas = [full, ...slices];
  const rows = Math.floor(table.rows / slices.length);
  const targets = await Promise.all(replicas.map((replica) => fleet.clientOf([replica])));
  const operations = (updateShare?: number): (() => Promise<void>)[] =>
    targets.map((target, index) =>
      readMostly(table, target, { first: rows * (index % slices.length), rows }, updateShare),
    );
  // Reads alone fill the caches soonest. A small state has too few values to fill them.
  const filledBytes = Math.min(FULL_CACHE_BYTES, (rows * VALUE_BYTES) / 2);
  await underLoad(operations(0), inFlight, () => untilCached(slices, filledBytes));
  const means = await underLoad(operations(), inFlight, () =>
    meanResidentBytes(replicas, repeats * durationMs),
  );

  const details = await Promise.all(
    replicas.map(async (replica) => {
      const metric = await replica.metrics();
      const [mean, peak, cached] = [
        means(replica),
        residentBytes(replica.pid, 'peak'),
        metric('cache_bytes'),
      ].map((bytes) => formatNumber(bytes / MEGABYTE));
      return `${replica.name}: ${mean} MB, at most ${peak}; ${cached} MB of cached values`;
    }),
  );
  const what = `memory of the largest of ${slices.length} slices at ${formatNumber(table.rows)} keys, times a full replica's`;
  const share = Math.max(...slices.map(means)) / means(full);
  return { ...ratioFinding(what, share, { most: SHARE_MAX }), details };
}

async function untilCached(replicas: readonly Replica[], bytes: number): Promise<void> {
  const untilMs = performance.now() + FILL_MS_MAX;
  for (const replica of replicas) {
    while (performance.now() < untilMs) {
      if ((await replica.metrics())('cache_bytes') >= bytes) break;
      await delay(1000);
    }
  }
}

/** One reading could fall just before a collection of garbage in one, and just after in another. */
async function meanResidentBytes(
  replicas: readonly Replica[],
  durationMs: number,
): Promise<(replica: Replica) => number> {
  const count = Math.ceil(durationMs / SAMPLE_MS);
  const sums = new Map<Replica, number>();
  for (let sample = 0; sample < count; sample++) {
    await delay(SAMPLE_MS);
    for (const replica of replicas)
      sums.set(replica, (sums.get(replica) ?? 0) + residentBytes(replica.pid, 'now'));
  }
  return (replica) => (sums.get(replica) ?? NaN) / count;
}
