import { connect } from '../../dist/client/index.js';
import { initLocalCluster } from '../../dist/scripts/local-cluster/init.js';
import { LocalCluster } from '../../dist/scripts/local-cluster/local-cluster.js';
import { findFreePorts } from '../../dist/scripts/local-cluster/ports.js';
import { removeFolder, temporaryFolder } from './temporary-folder.js';

/**
 * Starts a cluster of real processes in a folder of its own. `logs.node0` is the array of lines
 * that node0 has written so far. `stop` also closes every database that `connect` opened.
 *
 * @example const { connect, stop } = await startCluster({ byzantine: { node0: 'forge-reads' } });
 */
export async function startCluster({ nodes = 4, byzantine = {} } = {}) {
  const dir = temporaryFolder();
  initLocalCluster(dir, { nodes, port: await findFreePorts(nodes) });
  const logs = Object.fromEntries(Array.from({ length: nodes }, (_, at) => [`node${at}`, []]));
  const cluster = await LocalCluster.start(dir, {
    byzantine: new Map(Object.entries(byzantine)),
    onLog: (name, line) => logs[name].push(line),
  });
  const databases = [];
  return {
    dir,
    cluster,
    logs,
    async connect(options = {}) {
      const db = await connect({ dir, ...options });
      databases.push(db);
      return db;
    },
    async stop() {
      await Promise.all(databases.map((db) => db.close()));
      await cluster.stop();
      removeFolder(dir);
    },
  };
}
