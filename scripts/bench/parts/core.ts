/** The four headline figures, beside etcd's. */

import type { Resources } from '../../temporary/resources.js';
import { type Contender, contest } from '../contest.js';
import type { Finding } from '../finding.js';
import type { Options } from '../options.js';
import { againstEtcd, startRivals } from '../targets/rivals.js';
import { Branch } from './branch.js';

const CLIENTS = 64;

export async function* measureCore(
  resources: Resources,
  { plan, withEtcd }: Options,
): AsyncGenerator<Finding> {
  const systems = await startRivals(resources, withEtcd);
  for (const { name, description } of systems)
    yield { holds: undefined, text: `${name}: ${description}` };
  const branches = await Promise.all(systems.map((system) => Branch.open(system)));
  const [transfers, reads] = [
    branches.map((each) => each.transfers()),
    branches.map((each) => each.reads()),
  ];
  const busy = `${plan.inFlight} in flight`;

  // Five processes compile their hot code on the same cores, for the first 50,000 transfers or so.
  const longer = { ...plan, warmUpMs: 3 * plan.warmUpMs };
  yield againstEtcd(`transfers a second, ${busy}`, await contest(transfers, longer), 'perSecond', {
    least: 3,
  });
  const lone = await contest(transfers, { ...plan, inFlight: 1 });
  yield againstEtcd('median latency of a lone transfer', lone, 'medianMs', { most: 3 });

  // Most of the code is warm by now.
  const shorter = { ...plan, warmUpMs: plan.warmUpMs / 3 };
  yield againstEtcd(`two-key reads a second, ${busy}`, await contest(reads, shorter), 'perSecond', {
    least: 8,
  });
  const crowds: Contender[] = [];
  for (const branch of branches)
    crowds.push(branch.transfers(await branch.system.addClients(Math.min(CLIENTS, plan.inFlight))));
  const what = `transfers a second, ${busy} from ${Math.min(CLIENTS, plan.inFlight)} clients`;
  yield againstEtcd(what, await contest(crowds, shorter), 'perSecond', { least: 1 });

  for (const branch of branches) yield await branch.check();
}
