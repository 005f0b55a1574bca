/** Throughput against latency, as more transfers are in flight. */

import { writeFileSync } from 'node:fs';
import type { Resources } from '../../temporary/resources.js';
import { type Result, contest } from '../contest.js';
import type { Finding } from '../finding.js';
import type { Options } from '../options.js';
import { drawCurves } from '../plot.js';
import { againstEtcd, startRivals } from '../targets/rivals.js';
import { Branch } from './branch.js';
import { itemAt } from '../../../crypto/assert.js';

const IN_FLIGHT = [256, 1, 4, 16, 64, 1024];

export async function* measureCurve(
  resources: Resources,
  { plan, withEtcd, plot }: Options,
): AsyncGenerator<Finding> {
  const systems = await startRivals(resources, withEtcd);
  const branches = await Promise.all(systems.map((system) => Branch.open(system)));
  const steps: { inFlight: number; results: Result[] }[] = [];
  for (const inFlight of IN_FLIGHT) {
    // The first two warm up the code for each transaction, and that for each block.
    const warmUpMs = steps.length < 2 ? plan.warmUpMs : plan.warmUpMs / 10;
    const results = await contest(
      branches.map((each) => each.transfers()),
      { ...plan, inFlight, warmUpMs },
    );
    steps.push({ inFlight, results });
    yield againstEtcd(`transfers a second, ${inFlight} in flight`, results, 'perSecond');
  }
  for (const branch of branches) yield await branch.check();

  if (plot === undefined) return;
  steps.sort((first, second) => first.inFlight - second.inFlight);
  const curves = systems.map(({ name }, index) => ({
    name,
    points: steps.map(({ inFlight, results }) => ({ ...itemAt(results, index), inFlight })),
  }));
  writeFileSync(plot, drawCurves(curves));
}
