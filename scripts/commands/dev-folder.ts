/** Makes the folder that `veridur dev` runs, or checks the one that is there. */

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { CLUSTER_FILE, readClusterFile } from '../../client/files.js';
import { invalidInput } from '../../client/protocol/errors.js';
import { itemAt } from '../../crypto/assert.js';
import { type LocalShape, initLocalCluster, planLocalNodes } from '../local-cluster/init.js';
import { requireNode } from '../local-cluster/local-cluster.js';
import { canListenOn } from '../local-cluster/ports.js';

/** `namedNodes` must be in the cluster. */
export async function prepareDevFolder(
  dir: string,
  shape: LocalShape,
  namedNodes: readonly string[],
): Promise<void> {
  if (existsSync(join(dir, CLUSTER_FILE))) {
    requireShape(dir, shape);
    return;
  }
  // A folder fixes its names and ports for good, so none is made that could not be started.
  const nodes = planLocalNodes(shape);
  const names = nodes.map(({ name }) => name);
  for (const name of namedNodes) requireNode(name, names);
  for (const { port } of nodes) {
    if (await canListenOn(port)) continue;
    throw invalidInput(
      `port ${port} is in use or not allowed; stop what listens there, or choose others with --port`,
    );
  }
  initLocalCluster(dir, shape);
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
