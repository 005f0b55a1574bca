/** Four nodes, each a process with its own disk folder, through the public SDK. */

import type { Database } from '../../../client/index.js';
import { itemAt } from '../../../crypto/assert.js';
import { startTemporaryCluster } from '../../temporary/cluster.js';
import type { Resources } from '../../temporary/resources.js';
import { type Target, inChunks } from './target.js';

const NODES = 4;
const LOAD_ROWS = 2000;
const TIMEOUT_MS = 30_000;

export async function startVeridur(resources: Resources): Promise<Target> {
  return targetOn(await connectToNewCluster(resources));
}

export async function connectToNewCluster(resources: Resources): Promise<Database> {
  const cluster = await startTemporaryCluster(resources, NODES);
  // The leader, as for etcd. Left to pick a node at random, two runs would not be alike.
  return cluster.connect({ node: 'node0', timeoutMs: TIMEOUT_MS });
}

export function targetOn(db: Database): Target {
  return {
    description: `${NODES} nodes; monotonic reads from the leader alone, each verified by the client`,
    async load(rows) {
      for (const chunk of inChunks(rows, LOAD_ROWS)) {
        await db.transact((tx) => chunk.forEach(([key, value]) => tx.put(key, value)));
      }
    },
    read: (keys) => db.read((tx) => tx.getMany(keys)),
    async update(keys, change) {
      await db.transact(async (tx) => {
        const values = change(await tx.getMany(keys));
        keys.forEach((key, index) => tx.put(key, itemAt(values, index)));
      });
    },
    async dump() {
      const rows = new Map<string, string>();
      for await (const { key, value } of db.scan({ freshness: 'strict' })) rows.set(key, value);
      return rows;
    },
  };
}
