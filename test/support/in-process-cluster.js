import { join } from 'node:path';
import { readClusterFile, readKeyFile } from '../../dist/client/files.js';
import { systemClock } from '../../dist/client/system-clock.js';
import { startNode } from '../../dist/node/start.js';
import { tamperWith } from '../../dist/scripts/byzantine/tampering.js';
import { initLocalCluster } from '../../dist/scripts/local-cluster/init.js';
import { findFreePorts } from '../../dist/scripts/local-cluster/ports.js';
import { noLog } from '../node/fixtures.js';
import { temporaryFolder } from './temporary-folder.js';
import { until } from './until.js';

/**
 * Four nodes on real sockets and disks inside the test's own process, so that the test can watch or
 * change their traffic. `tamperingOf({ member, cluster, seed })` gives each node's tampering.
 */
export async function startInProcess(tamperingOf) {
  const dir = temporaryFolder();
  initLocalCluster(dir, { nodes: 4, port: await findFreePorts(4) });
  const cluster = readClusterFile(join(dir, 'cluster.json'));
  const nodes = [];
  async function start(member, options) {
    const folder = join(dir, cluster.members[member].name);
    const seed = readKeyFile(join(folder, 'node.key'));
    nodes[member] = await startNode({
      dataFolder: join(folder, 'data'),
      cluster,
      seed,
      clock: systemClock,
      wrapNetwork: (network) => tamperWith(network, tamperingOf({ member, cluster, seed })),
      log: noLog,
      ...options,
    });
  }
  await Promise.all(cluster.members.map((_, member) => start(member)));
  await until(() => nodes.every(({ state }) => state.links.length === 3 && state.isVoter));
  return { dir, cluster, nodes, start, stop: () => Promise.all(nodes.map((node) => node.stop())) };
}
