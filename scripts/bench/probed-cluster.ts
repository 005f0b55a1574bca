/** Four nodes that all vote, and a probe to question each. */

import { type TemporaryCluster, startTemporaryCluster } from '../temporary/cluster.js';
import type { Resources } from '../temporary/resources.js';
import { Probe } from './probe.js';

const NODES = 4;
/** Well past every goal, so that a miss is still measured. */
const PATIENCE_MS = 600_000;

export interface ProbedCluster extends TemporaryCluster {
  readonly probe: Probe;
}

export async function startProbedCluster(
  resources: Resources,
  flags: readonly string[] = [],
): Promise<ProbedCluster> {
  const cluster = await startTemporaryCluster(resources, NODES, {
    flagsOf: () => flags,
    onLog: (name, line) => console.error(`  ${name}: ${line}`),
  });
  const probe = await resources.acquire(
    () => Probe.open(cluster.dir, PATIENCE_MS),
    (opened) => opened.close(),
  );
  for (const name of cluster.processes.names) await probe.untilVoting(name);
  return { ...cluster, probe };
}
