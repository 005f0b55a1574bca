/** Replicas: what they cost in processor time, how soon a cache is warm, and what slices save. */

import type { Resources } from '../../temporary/resources.js';
import { type Finding, dataFinding } from '../finding.js';
import type { Options } from '../options.js';
import { Fleet, type Replica } from '../replicas/fleet.js';
import { compareMemory } from '../replicas/memory.js';
import { compareApplying, measureReadCosts } from '../replicas/processor-time.js';
import { timeWarming } from '../replicas/warming.js';

const SMALL_KEYS = 10_000;
const FULL = { full1: '1/1', full2: '1/1', full3: '1/1', full4: '1/1' };
const SLICED = { slice1: '1/3', slice2: '2/3', slice3: '3/3' };

export async function* measureReplicas(
  resources: Resources,
  options: Options,
): AsyncGenerator<Finding> {
  yield* onLargeState(resources, options);
  yield* besideFourNodes(resources, options);
}

async function* besideFourNodes(
  resources: Resources,
  { plan, keys = Infinity }: Options,
): AsyncGenerator<Finding> {
  const rows = Math.min(keys, SMALL_KEYS);
  const fleet = await Fleet.load(resources, { nodes: 4, keys: rows, slices: FULL });
  const replicas = await Promise.all(Object.keys(FULL).map((name) => fleet.start(name)));
  yield* measureReadCosts(fleet, replicas, plan);
  yield await compareApplying(fleet, replicas, plan);
  yield await check(fleet, replicas);
}

/** One node, since four would take most of the run to load it, and a replica's memory is the same. */
async function* onLargeState(
  resources: Resources,
  { plan, keys = 300_000 }: Options,
): AsyncGenerator<Finding> {
  const slices = { full: '1/1', ...SLICED, cache: 'none' };
  const fleet = await Fleet.load(resources, { nodes: 1, keys, slices });
  const [full, ...sliced] = await Promise.all([
    fleet.start('full'),
    ...Object.keys(SLICED).map((name) => fleet.start(name)),
  ]);
  yield await compareMemory(fleet, full, sliced, plan);
  await Promise.all(sliced.map((replica) => replica.stop()));
  yield await timeWarming(fleet, full, plan);
  yield await check(fleet, [full]);
  await fleet.stop();
}

async function check(fleet: Fleet, replicas: readonly Replica[]): Promise<Finding> {
  const wrongRows = await fleet.table.countWrong(await fleet.clientOf(replicas));
  return dataFinding('read from full replicas afterwards', wrongRows);
}
