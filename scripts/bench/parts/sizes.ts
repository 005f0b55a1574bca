/** Transfers as the cluster grows. Every node does all the work, on the same cores. */

import { Resources } from '../../temporary/resources.js';
import { contest } from '../contest.js';
import type { Finding } from '../finding.js';
import type { Options } from '../options.js';
import { startVeridur } from '../targets/veridur.js';
import { Branch } from './branch.js';

export async function* measureSizes(_: Resources, { plan }: Options): AsyncGenerator<Finding> {
  for (const nodes of [4, 7, 10]) {
    yield* await Resources.during(async (resources) => {
      const branch = await Branch.open(await startVeridur(resources, { nodes }));
      const transfers = branch.transfers();
      const results = await contest(
        [
          { ...transfers, name: `${plan.inFlight} in flight` },
          { ...transfers, name: 'one at a time', inFlight: 1 },
        ],
        { ...plan, warmUpMs: (plan.warmUpMs * nodes) / 4 },
      );
      const details = results.map(({ summary }) => summary);
      return [
        { holds: undefined, text: `transfers on ${nodes} nodes`, details },
        await branch.check(),
      ];
    });
  }
}
