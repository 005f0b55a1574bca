/** How much memory the other nodes take while one is frozen, and whether it then catches up. */

import type { Resources } from '../../temporary/resources.js';
import { startProbedCluster } from '../probed-cluster.js';
import { formatNumber } from '../format.js';
import { MEGABYTE, residentBytes } from '../usage.js';
import { type Finding, againstGoal, dataFinding, secondsOf } from '../finding.js';
import { Rows } from '../rows.js';

const GOAL_MEGABYTES = 400;
const VALUE_BYTES = 10_000;
const FROZEN = 'node3';

export async function* measureFrozenPeer(
  resources: Resources,
  megabytes: number,
): AsyncGenerator<Finding> {
  const cluster = await startProbedCluster(resources);
  const { processes, probe } = cluster;
  const others = processes.names.filter((name) => name !== FROZEN);
  const db = await cluster.connect({ node: 'node0', timeoutMs: 60_000 });
  const rows = new Rows(VALUE_BYTES);

  process.kill(processes.pid(FROZEN), 'SIGSTOP');
  await rows.fillTo(db, Math.ceil((megabytes * MEGABYTE) / VALUE_BYTES));
  yield againstGoal(
    `peak memory of the others while a node is frozen through ${formatNumber(megabytes)} MB of writes`,
    others.map((name) => residentBytes(processes.pid(name), 'peak') / MEGABYTE),
    GOAL_MEGABYTES,
    'MB',
  );

  process.kill(processes.pid(FROZEN), 'SIGCONT');
  const seconds = await secondsOf(() => probe.untilVoting(FROZEN, rows.height));
  yield dataFinding(
    `at that node, which caught up in ${formatNumber(seconds, 1)} s`,
    await rows.countWrong(probe.rows(FROZEN, rows.height)),
  );
}
