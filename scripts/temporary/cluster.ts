/** A local cluster on free ports that lasts as long as one script. */

import { type ConnectOptions, type Database, connect } from '../../client/index.js';
import { type LocalShape, initLocalCluster } from '../local-cluster/init.js';
import { LocalCluster, type LocalClusterOptions } from '../local-cluster/local-cluster.js';
import { findFreePorts } from '../local-cluster/ports.js';
import type { Resources } from './resources.js';

export interface TemporaryCluster {
  readonly dir: string;
  readonly processes: LocalCluster;
  connect(options: ConnectOptions): Promise<Database>;
}

export async function startTemporaryCluster(
  resources: Resources,
  nodes: number,
  { partitions, ...options }: LocalClusterOptions & Pick<LocalShape, 'partitions'> = {},
): Promise<TemporaryCluster> {
  const dir = await resources.folder();
  const processes = await resources.acquire(
    async () => {
      const port = await findFreePorts(nodes * (partitions?.length ?? 1));
      initLocalCluster(dir, { nodes, port, partitions });
      return LocalCluster.start(dir, options);
    },
    (cluster) => cluster.stop(),
  );
  return {
    dir,
    processes,
    connect: (connectOptions) =>
      resources.acquire(
        () => connect({ dir, ...connectOptions }),
        (db) => db.close(),
      ),
  };
}
