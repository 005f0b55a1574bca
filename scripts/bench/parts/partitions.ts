/** Partitions: what local and global transactions cost, and what a second partition gains one node. */

import { setTimeout as delay } from 'node:timers/promises';
import { itemAt } from '../../../crypto/assert.js';
import type { Resources } from '../../temporary/resources.js';
import { type Plan, contest, warmUp } from '../contest.js';
import type { Finding } from '../finding.js';
import { formatNumber } from '../format.js';
import type { Options } from '../options.js';
import {
  type Measured,
  equalBatchFindings,
  mixFinding,
  oneNodeFinding,
} from '../partitions/findings.js';
import { type Offer, SplitCluster } from '../partitions/split-cluster.js';
import { processorMs } from '../usage.js';

const KEYS_EACH = 10_000;
const GLOBAL_SHARES = [0.1, 0.5];
/** Each turn still has its ramp, for which a contest takes its time from the warm-up. */
const REWARM_MS_MAX = 300;

type Entry = readonly [SplitCluster, Offer];

export async function* measurePartitions(
  resources: Resources,
  { plan, keys = KEYS_EACH }: Options,
): AsyncGenerator<Finding> {
  const start = (nodes: number, partitions: number): Promise<SplitCluster> =>
    SplitCluster.start(resources, { nodes, partitions, keysEach: keys });
  const shorter = { ...plan, warmUpMs: 0.6 * plan.warmUpMs, durationMs: plan.durationMs / 2 };
  yield* onFourNodes(await Promise.all([start(4, 1), start(4, 2), start(4, 4)]), shorter, keys);
  yield* onOneNode(await Promise.all([start(1, 1), start(1, 2)]), shorter);
}

async function* onFourNodes(
  clusters: readonly SplitCluster[],
  plan: Plan,
  keys: number,
): AsyncGenerator<Finding> {
  const [one, four] = [itemAt(clusters, 0), itemAt(clusters, 2)];
  const size = Math.min(Math.ceil(plan.inFlight / four.partitions), Math.floor(keys / 2));
  // Each thread compiles its hot code by itself, and gets cheaper for minutes. So until they have been
  // compared, each partition gets as much time as one alone.
  for (const cluster of clusters)
    await warmUp(cluster.waves(size), { ...plan, warmUpMs: cluster.partitions * plan.warmUpMs });
  const waves = await measureAll(
    [one, four].map((cluster) => [
      cluster,
      { ...cluster.waves(size), durationMs: (cluster.partitions * plan.durationMs * 2) / 3 },
    ]),
    plan,
  );
  yield* equalBatchFindings(itemAt(waves, 0), itemAt(waves, 1), size);

  const local = clusters.map((cluster): Entry => [cluster, cluster.mix(0)]);
  yield* (await measureAll(local, plan)).map(mixFinding);

  const split = clusters.slice(1);
  for (const cluster of split)
    await warmUp(cluster.mix(0.5), { ...plan, warmUpMs: (cluster.partitions * plan.warmUpMs) / 4 });
  const mixes = split.flatMap((cluster) =>
    GLOBAL_SHARES.map((share): Entry => [cluster, cluster.mix(share)]),
  );
  yield* (await measureAll(mixes, plan)).map(mixFinding);
  yield await measureIdle(clusters, plan);
  for (const cluster of clusters) yield await cluster.checkAndStop();
}

async function* onOneNode(clusters: readonly SplitCluster[], usual: Plan): AsyncGenerator<Finding> {
  const plan = { ...usual, inFlight: 2 * usual.inFlight };
  for (const cluster of clusters)
    await warmUp(cluster.mix(0), { ...plan, warmUpMs: (cluster.partitions * plan.warmUpMs) / 2 });
  const measured = await measureAll(
    clusters.map((cluster) => [cluster, cluster.mix(0)]),
    plan,
  );
  yield oneNodeFinding(itemAt(measured, 0), itemAt(measured, 1));
  for (const cluster of clusters) yield await cluster.checkAndStop();
}

async function measureAll(entries: readonly Entry[], plan: Plan): Promise<Measured[]> {
  const results = await contest(
    entries.map(([, offer]) => offer),
    { ...plan, warmUpMs: Math.min(plan.warmUpMs, REWARM_MS_MAX) },
  );
  const measured = [];
  for (const [index, [{ partitions }, offer]] of entries.entries())
    measured.push({ partitions, result: itemAt(results, index), census: await offer.census() });
  return measured;
}

async function measureIdle(clusters: readonly SplitCluster[], plan: Plan): Promise<Finding> {
  const spentMs = (): number[] =>
    clusters.map(({ pids }) => pids.reduce((sum, pid) => sum + processorMs(pid), 0) / pids.length);
  await delay(plan.durationMs);
  const beforeMs = spentMs();
  await delay(plan.durationMs);
  const shares = spentMs().map((afterMs, index) => {
    const percent = (100 * (afterMs - itemAt(beforeMs, index))) / plan.durationMs;
    return `${formatNumber(percent, 1)}% with ${itemAt(clusters, index).name}`;
  });
  return { holds: undefined, text: `an idle node's share of a core: ${shares.join(', ')}` };
}
