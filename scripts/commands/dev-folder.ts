/** Makes the folder that `veridur dev` runs, or checks the one that is there. */

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { CLUSTER_FILE, readClusterFile } from '../../client/files.js';
import { invalidInput } from '../../client/protocol/errors.js';
import { itemAt } from '../../crypto/assert.js';
import { type LocalShape, initLocalCluster, planLocalNodes } from '../local-cluster/init.js';
import { requireNode } from '../local-cluster/local-cluster.js';
import { knownCluster } from '../local-cluster/local-nodes.js';
import {
  addLocalReplicas,
  findLocalReplicas,
  planLocalReplicas,
} from '../local-cluster/local-replicas.js';
import { canListenOn } from '../local-cluster/ports.js';

/** `namedNodes` must be in the cluster. Resolves to the names of the replicas to run. */
export async function prepareDevFolder(
  dir: string,
  shape: LocalShape & { replicas?: number },
  namedNodes: readonly string[],
): Promise<string[]> {
  const isNew = !existsSync(join(dir, CLUSTER_FILE));
  if (!isNew) requireShape(dir, shape);
  const cluster = isNew ? undefined : knownCluster(dir);
  const nodes = cluster
    ? itemAt(cluster.rosters, 0).members.map(({ name, address }) => ({ name, port: address.port }))
    : planLocalNodes(shape);
  const planned = planLocalReplicas(shape.replicas ?? 0, nodes.length, itemAt(nodes, 0).port);
  const replicas = shape.replicas === undefined && cluster ? findLocalReplicas(dir) : planned;

  // A folder fixes its names and ports for good, so none is made that could not be started.
  const names = [...(cluster?.members ?? nodes), ...replicas].map(({ name }) => name);
  for (const name of namedNodes) requireNode(name, names);
  const unlisted = planned.filter(({ name }) => !cluster?.replicas.some((it) => it.name === name));
  for (const { port } of [...(isNew ? nodes : []), ...unlisted]) {
    if (await canListenOn(port)) continue;
    const choice = isNew ? ', or choose others with --port' : '';
    throw invalidInput(`port ${port} is in use or not allowed; stop what listens there${choice}`);
  }
  if (isNew) initLocalCluster(dir, shape);
  if (replicas.length > 0) addLocalReplicas(dir, planned);
  return replicas.map(({ name }) => name);
}

function requireShape(dir: string, shape: LocalShape): void {
  const { members } = itemAt(readClusterFile(join(dir, CLUSTER_FILE)).rosters, 0);
  const actual = { nodes: members.length, port: members[0]?.address.port };
  for (const option of ['nodes', 'port'] as const) {
    const wanted = shape[option];
    if (wanted === undefined || wanted === actual[option]) continue;
    throw invalidInput(
      `${dir} was made with --${option} ${String(actual[option])}, not ${wanted}; leave out --${option}, or choose a new folder with --dir`,
    );
  }
}
