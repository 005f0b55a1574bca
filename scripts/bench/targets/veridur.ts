/** Veridur nodes, each a process with its own disk folder, through the public SDK. */

import { join } from 'node:path';
import { Administration } from '../../../client/administration.js';
import { createKeyFile } from '../../../client/cli/key-file.js';
import { openSessions } from '../../../client/connect.js';
import type { Database, Transaction } from '../../../client/index.js';
import { Right } from '../../../client/protocol/rights.js';
import { NO_BYTES, fromHex, toBytes } from '../../../crypto/bytes.js';
import type { LocalShape } from '../../local-cluster/init.js';
import type { LocalClusterOptions } from '../../local-cluster/local-cluster.js';
import { type TemporaryCluster, startTemporaryCluster } from '../../temporary/cluster.js';
import type { Resources } from '../../temporary/resources.js';
import type { Row, System, Target, Values } from './target.js';

/** The leader, as for etcd. Left to pick a node at random, two runs would not be alike. */
const CLIENT_OPTIONS = { node: 'node0', timeoutMs: 60_000 };

export interface Veridur extends System {
  readonly cluster: TemporaryCluster;
  readonly db: Database;
  addDatabases(count: number): Promise<Database[]>;
}

export async function startVeridur(
  resources: Resources,
  { nodes = 4, ...options }: Omit<LocalShape, 'port'> & LocalClusterOptions = {},
): Promise<Veridur> {
  const cluster = await startTemporaryCluster(resources, nodes, options);
  const db = await cluster.connect(CLIENT_OPTIONS);
  return {
    name: 'Veridur',
    description: `${nodes} nodes; monotonic reads from the leader alone, each verified by the client`,
    get pids() {
      return cluster.processes.names.map((name) => cluster.processes.pid(name));
    },
    target: targetOn(db),
    cluster,
    db,
    addDatabases: (count) => addDatabases(resources, cluster, count),
    addClients: async (count) => (await addDatabases(resources, cluster, count)).map(targetOn),
  };
}

async function addDatabases(
  resources: Resources,
  cluster: TemporaryCluster,
  count: number,
): Promise<Database[]> {
  const folder = await resources.folder();
  const sessions = await openSessions({ dir: cluster.dir, ...CLIENT_OPTIONS });
  const administration = new Administration(sessions);
  const databases: Database[] = [];
  try {
    for (let index = 0; index < count; index++) {
      const path = join(folder, `${index}.key`);
      const key = toBytes(fromHex(createKeyFile(path)));
      const grant = { key, rights: Right.read | Right.write, prefix: NO_BYTES };
      const { cursor } = await administration.approve({ grant });
      databases.push(await cluster.connect({ ...CLIENT_OPTIONS, key: path, seen: cursor }));
    }
  } finally {
    await sessions.close();
  }
  return databases;
}

export function targetOn(db: Database): Target {
  return {
    putRowsMax: 2000,
    async put(rows) {
      await db.transact((tx) => rows.forEach(([key, value]) => tx.put(key, value)));
    },
    read: (keys) => db.read((tx) => tx.getMany(keys)),
    async scan({ isFresh, ...range }) {
      const rows: Row[] = [];
      const freshness = isFresh ? 'strict' : 'monotonic';
      for await (const { key, value } of db.scan({ ...range, freshness })) rows.push([key, value]);
      return rows;
    },
    async update(keys, change) {
      await db.transact((tx) => updateIn(tx, keys, change));
    },
  };
}

export async function updateIn(
  tx: Transaction,
  keys: readonly string[],
  change: (values: Values) => Values,
): Promise<void> {
  const values = change(await tx.getMany(keys));
  keys.forEach((key, index) => {
    const value = values[index];
    if (value !== undefined) tx.put(key, value);
  });
}
