/** A loaded cluster, and replicas that are started beside it one by one, each a `veridur replica`. */

import { join } from 'node:path';
import { CLUSTER_FILE, readClusterFile } from '../../../client/files.js';
import { assert } from '../../../crypto/assert.js';
import { addLocalReplicas, findLocalReplicas } from '../../local-cluster/local-replicas.js';
import { NodeProcess } from '../../local-cluster/node-process.js';
import { LOOPBACK, findFreePorts } from '../../local-cluster/ports.js';
import { grantReplicas } from '../../local-cluster/replica-rights.js';
import type { Resources } from '../../temporary/resources.js';
import type { Target } from '../targets/target.js';
import { type Veridur, startVeridur, targetOn } from '../targets/veridur.js';
import { Table } from '../workloads/table.js';
import { VALUE_BYTES } from './read-mostly.js';

export const CACHE_MEBIBYTES = 32;
const TIMEOUT_MS = 60_000;

export interface FleetShape {
  readonly nodes: number;
  readonly keys: number;
  /** Each replica's slice, by its name. */
  readonly slices: Readonly<Record<string, string>>;
}

export interface Replica {
  readonly name: string;
  readonly pid: number;
  /** One reading of its metrics. */
  metrics(): Promise<(name: string) => number>;
  stop(): Promise<void>;
}

export class Fleet {
  readonly #resources: Resources;
  readonly #children: NodeProcess[] = [];

  static async load(resources: Resources, { nodes, keys, slices }: FleetShape): Promise<Fleet> {
    const veridur = await startVeridur(resources, { nodes });
    const { dir } = veridur.cluster;
    const entries = Object.entries(slices);
    const firstPort = await findFreePorts(entries.length);
    addLocalReplicas(
      dir,
      entries.map(([name, slice], index) => ({ name, slice, port: firstPort + index })),
    );
    for (const [name, trouble] of await grantReplicas(dir, findLocalReplicas(dir), undefined))
      throw new Error(`${name} ${trouble}`);
    const table = new Table({ prefix: 'row/', rows: keys, valueBytes: VALUE_BYTES });
    await table.load(veridur.target);
    return new Fleet(resources, veridur, table);
  }

  private constructor(
    resources: Resources,
    readonly veridur: Veridur,
    readonly table: Table,
  ) {
    this.#resources = resources;
  }

  /** Resolves once it serves. */
  async start(name: string): Promise<Replica> {
    const address = `${LOOPBACK}:${await findFreePorts(1)}`;
    const folder = join(this.veridur.cluster.dir, name);
    const flags = [`--cache=${CACHE_MEBIBYTES}MiB`, `--metrics=${address}`];
    const onLog = (line: string): void => console.error(`  ${name}: ${line}`);
    const child = await this.#resources.acquire(
      () => Promise.resolve(new NodeProcess('replica', name, folder, flags, onLog)),
      (started) => started.stop(),
    );
    this.#children.push(child);
    await child.untilServing();
    return { name, pid: child.pid, metrics: () => readMetrics(address), stop: () => child.stop() };
  }

  /** A client whose cluster file lists only these replicas. */
  async clientOf(replicas: readonly Replica[]): Promise<Target> {
    const { cluster } = this.veridur;
    const { file } = readClusterFile(join(cluster.dir, CLUSTER_FILE));
    const listed = file.replicas?.filter((entry) =>
      replicas.some(({ name }) => name === entry.name),
    );
    return targetOn(
      await cluster.connect({ cluster: { ...file, replicas: listed }, timeoutMs: TIMEOUT_MS }),
    );
  }

  /** Even idle processes take some of the cores from whatever is measured next. */
  async stop(): Promise<void> {
    await Promise.all(this.#children.map((child) => child.stop()));
    await this.veridur.cluster.processes.stop();
  }
}

async function readMetrics(address: string): Promise<(name: string) => number> {
  const text = await (await fetch(`http://${address}/metrics`)).text();
  return (name) => {
    const value = new RegExp(`^veridur_${name} (\\S+)$`, 'm').exec(text)?.[1];
    assert(value !== undefined, `a replica has the metric ${name}`);
    return Number(value);
  };
}
