import { connect } from '../../dist/client/index.js';
import { initLocalCluster } from '../../dist/scripts/local-cluster/init.js';
import { LocalCluster } from '../../dist/scripts/local-cluster/local-cluster.js';
import { addLocalReplicas } from '../../dist/scripts/local-cluster/local-replicas.js';
import { findFreePorts } from '../../dist/scripts/local-cluster/ports.js';
import { partitionsAt } from '../../dist/scripts/partitions/split-keys.js';
import { removeFolder, temporaryFolder } from './temporary-folder.js';

/**
 * Starts a cluster of real processes in a folder of its own. `logs.node0` is the array of lines
 * that node0 has written so far. `stop` also closes every database that `connect` opened. `replicas`
 * has a `{ slice, flags, isStarted }` for each of replica0 and so on, all of them optional.
 * `splits` divides the keys, and so does `partitions`, which is as in a cluster file.
 *
 * @example const { connect, stop } = await startCluster({ byzantine: { node0: 'forge-reads' } });
 */
export async function startCluster({
  nodes = 4,
  byzantine = {},
  replicas = [],
  splits,
  partitions = splits && partitionsAt(splits),
  flagsOf,
} = {}) {
  const dir = temporaryFolder();
  const portsEach = partitions?.length ?? 1;
  const port = await findFreePorts((nodes + replicas.length) * portsEach);
  initLocalCluster(dir, { nodes, port, partitions });
  const planned = replicas.map((replica, at) => ({
    name: `replica${at}`,
    port: port + (nodes + at) * portsEach,
    ...replica,
  }));
  addLocalReplicas(dir, planned);
  const logs = Object.fromEntries([
    ...Array.from({ length: nodes }, (_, at) => [`node${at}`, []]),
    ...planned.map(({ name }) => [name, []]),
  ]);
  const cluster = await LocalCluster.start(dir, {
    byzantine: new Map(Object.entries(byzantine)),
    flagsOf,
    onLog: (name, line) => logs[name].push(line),
  });
  await cluster.startReplicas(
    planned.filter(({ isStarted = true }) => isStarted).map(({ name }) => name),
    (name) => planned.find((replica) => replica.name === name).flags ?? [],
  );
  const databases = [];
  return {
    dir,
    port,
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
