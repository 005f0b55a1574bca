/** All that an operator sees of a node's or a replica's process: its log and, if asked for, its HTTP routes. */

import { type Address, formatAddress } from '../../client/protocol/address.js';
import type { Cluster } from '../../client/protocol/cluster.js';
import { toHex } from '../../crypto/bytes.js';
import type { Log } from '../../node/log.js';
import { inPartition } from './log-record.js';
import type { Subject } from './metrics.js';
import { NodeLog } from './node-log.js';
import type { ByPartition } from './readiness.js';

/** A part is what runs one partition. */
export abstract class Monitor<Part> {
  readonly log: NodeLog = new NodeLog(() => this.name);

  readonly #cluster: Cluster;
  readonly #dataFolder: string | undefined;
  #server: { address: Address; close: () => void } | undefined;

  constructor(cluster: Cluster, dataFolder: string | undefined) {
    this.#cluster = cluster;
    this.#dataFolder = dataFolder;
  }

  abstract get name(): string;
  /** More parts may be added to the map later. */
  abstract onStarted(parts: ReadonlyMap<number, Part>): void;
  abstract onStopping(): void;
  protected abstract loadSubject(): Promise<Subject>;

  async serve(address: Address): Promise<void> {
    // Loaded only now, so that a process without metrics starts no slower for them.
    const { serveMonitoring } = await import('./server.js');
    const observed = { dataFolder: this.#dataFolder, log: this.log, ...(await this.loadSubject()) };
    this.#server = { address, close: await serveMonitoring(address, observed) };
  }

  close(): void {
    this.#server?.close();
  }

  /** Its lines name the partition, if the cluster has several. */
  logOf(partition: number): Log {
    if (!this.#isDivided) return this.log;
    const at =
      (level: keyof Log): Log['info'] =>
      (fields, message) =>
        this.log[level]({ ...fields, partition }, inPartition(partition, message));
    return { info: at('info'), warn: at('warn') };
  }

  protected byPartition<Condition>(
    parts: ReadonlyMap<number, Part>,
    conditionOf: (part: Part) => Condition,
  ): ByPartition<Condition> {
    return [...parts]
      .sort(([one], [other]) => one - other)
      .map(([at, part]) => [this.#isDivided ? at : undefined, conditionOf(part)]);
  }

  get #isDivided(): boolean {
    return this.#cluster.splits.length > 0;
  }

  protected logStart(partition: number, height: number, listen: string): void {
    const cluster = toHex(this.#cluster.id);
    const metrics = this.#server && formatAddress(this.#server.address);
    this.logOf(partition).info(
      { event: 'started', cluster, height, listen, ...(metrics && { metrics }) },
      `started at height ${height}, listening on ${listen}${metrics ? `, metrics on ${metrics}` : ''}`,
    );
  }
}
