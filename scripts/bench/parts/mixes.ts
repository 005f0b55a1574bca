/** The papers' mixes, SmallBank and YCSB, beside etcd. None has a goal but that the data is right. */

import type { Resources } from '../../temporary/resources.js';
import { contest } from '../contest.js';
import { type Finding, dataFinding } from '../finding.js';
import type { Options } from '../options.js';
import { againstEtcd, startRivals } from '../targets/rivals.js';
import { PAPER_MIXES } from '../workloads/paper-mixes.js';
import { smallBank } from '../workloads/small-bank.js';
import { YCSB } from '../workloads/ycsb.js';
import { itemAt } from '../../../crypto/assert.js';

export async function* measureMixes(
  resources: Resources,
  { plan, withEtcd }: Options,
): AsyncGenerator<Finding> {
  const systems = await startRivals(resources, withEtcd);
  let wrongRows = 0;
  for (const [index, create] of [...PAPER_MIXES, smallBank, ...YCSB].entries()) {
    const runs = systems.map((system) => ({ ...system, workload: create() }));
    for (const { workload, target } of runs) await workload.table.load(target);
    const results = await contest(
      runs.map(({ name, pids, workload, target }) => ({
        name,
        pids,
        operation: () => workload.run(target),
      })),
      // The first warms up most of the code for the rest.
      { ...plan, warmUpMs: index === 0 ? plan.warmUpMs : plan.warmUpMs / 5 },
    );
    yield againstEtcd(itemAt(runs, 0).workload.name, results, 'perSecond');
    for (const { workload, target } of runs) wrongRows += await workload.table.countWrong(target);
  }
  yield dataFinding('after all of these', wrongRows);
}
