/** Ten times as many transfers in flight as saturate the cluster. */

import type { Resources } from '../../temporary/resources.js';
import { compare } from '../contest.js';
import { type Finding, ratioFinding } from '../finding.js';
import { formatNumber } from '../format.js';
import { measure } from '../measure.js';
import type { Options } from '../options.js';
import { startVeridur } from '../targets/veridur.js';
import { MEGABYTE, residentBytes } from '../usage.js';
import { Branch } from './branch.js';

/** Among fewer, so many transfers at once would mostly conflict. */
const ACCOUNTS = 100_000;
const FACTOR = 10;

export async function* measureOverload(
  resources: Resources,
  { plan }: Options,
): AsyncGenerator<Finding> {
  const veridur = await startVeridur(resources);
  const branch = await Branch.open(veridur, ACCOUNTS);
  const inFlight = FACTOR * plan.inFlight;
  const transfers = branch.transfers();
  yield await compare(
    `transfers with ${FACTOR} times the load, times those at the peak`,
    { ...transfers, name: `${formatNumber(inFlight)} in flight`, inFlight },
    { ...transfers, name: `${plan.inFlight} in flight` },
    { ...plan, least: 0.8 },
  );

  const peakMegabytes = (): number =>
    Math.max(...veridur.pids.map((pid) => residentBytes(pid, 'peak'))) / MEGABYTE;
  const [before, durationMs] = [peakMegabytes(), 10 * plan.durationMs];
  await measure(transfers.operation, { inFlight, warmUpMs: 0, durationMs });
  const after = peakMegabytes();
  const what = `peak memory after ${durationMs / 1000} s more of it, ${formatNumber(after)} MB, times that before`;
  yield ratioFinding(what, after / before, { most: 1.15 });
  yield await branch.check();
}
