/** All that an operator sees of a node's or a replica's process: its log and, if asked for, its HTTP routes. */

import { type Address, formatAddress } from '../../client/protocol/address.js';
import { toHex } from '../../crypto/bytes.js';
import type { Hash } from '../../crypto/hash.js';
import type { Subject } from './metrics.js';
import { NodeLog } from './node-log.js';

export abstract class Monitor<Running> {
  readonly log: NodeLog = new NodeLog(() => this.name);

  readonly #clusterId: Hash;
  readonly #dataFolder: string | undefined;
  #server: { address: Address; close: () => void } | undefined;

  constructor(clusterId: Hash, dataFolder: string | undefined) {
    this.#clusterId = clusterId;
    this.#dataFolder = dataFolder;
  }

  abstract get name(): string;
  abstract onStarted(running: Running): void;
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

  protected logStart(height: number, listen: string): void {
    const cluster = toHex(this.#clusterId);
    const metrics = this.#server && formatAddress(this.#server.address);
    this.log.info(
      { event: 'started', cluster, height, listen, ...(metrics && { metrics }) },
      `started at height ${height}, listening on ${listen}${metrics ? `, metrics on ${metrics}` : ''}`,
    );
  }
}
