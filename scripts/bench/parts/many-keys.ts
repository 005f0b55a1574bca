/** Speed and memory as the state outgrows the caches. */

import type { Resources } from '../../temporary/resources.js';
import { compare, contest } from '../contest.js';
import { type Finding, againstGoal, secondsOf } from '../finding.js';
import { formatNumber } from '../format.js';
import type { Options } from '../options.js';
import { startVeridur } from '../targets/veridur.js';
import { MEGABYTE, residentBytes } from '../usage.js';
import { Branch } from './branch.js';

const GOAL_MEGABYTES = 400;

export async function* measureMillionKeys(
  resources: Resources,
  { plan, keys = 1_000_000 }: Options,
): AsyncGenerator<Finding> {
  const [large, small] = [await open(resources, keys), await open(resources, Math.ceil(keys / 10))];
  const what = `transfers at ${large.name}, times those at ${small.name}`;
  yield await compare(what, large.transfers(), small.transfers(), { ...plan, least: 0.7 });
  yield await large.check();
  yield peakMemory(`at ${large.name}`, large);
}

export async function* measureTenMillionKeys(
  resources: Resources,
  { plan, keys = 10_000_000 }: Options,
): AsyncGenerator<Finding> {
  const veridur = await startVeridur(resources);
  const startMs = performance.now();
  const branch = await Branch.open(veridur, keys, `${formatNumber(keys)} keys`);
  const loadSeconds = (performance.now() - startMs) / 1000;
  yield peakMemory(`while loading ${branch.name}, in ${formatNumber(loadSeconds)} s`, branch);

  const { processes } = veridur.cluster;
  const restartSeconds = await secondsOf(async () => {
    for (const name of processes.names) await processes.kill(name);
    await Promise.all(processes.names.map((name) => processes.restart(name)));
    await branch.bank.transfer(veridur.target);
  });
  const results = await contest(
    [
      { ...branch.transfers(), name: 'transfers' },
      { ...branch.reads(), name: 'reads' },
    ],
    plan,
  );
  const text = `all nodes were killed at once, and committed again after ${formatNumber(restartSeconds, 1)} s`;
  yield { holds: undefined, text, details: results.map(({ summary }) => summary) };
  yield await branch.check();
  yield peakMemory('since then', branch);
}

async function open(resources: Resources, keys: number): Promise<Branch> {
  return Branch.open(await startVeridur(resources), keys, `${formatNumber(keys)} keys`);
}

function peakMemory(when: string, { system }: Branch): Finding {
  const peaks = system.pids.map((pid) => residentBytes(pid, 'peak') / MEGABYTE);
  return againstGoal(`a node's peak memory ${when}`, peaks, GOAL_MEGABYTES, 'MB');
}
