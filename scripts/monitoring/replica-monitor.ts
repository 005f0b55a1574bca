/** What an operator sees of a replica. */

import { type Address, formatAddress } from '../../client/protocol/address.js';
import type { Cluster } from '../../client/protocol/cluster.js';
import { addressFor } from '../../client/protocol/partitions/layout.js';
import type { RunningReplica } from '../../node/read-replica/start.js';
import type { Subject } from './metrics.js';
import { Monitor } from './monitor.js';

export class ReplicaMonitor extends Monitor<RunningReplica> {
  readonly #listen: Address;
  #parts: ReadonlyMap<number, RunningReplica> | 'starting' | 'stopping' = 'starting';

  constructor(
    readonly name: string,
    listen: Address,
    cluster: Cluster,
    dataFolder: string | undefined,
  ) {
    super(cluster, dataFolder);
    this.#listen = listen;
  }

  onStarted(parts: ReadonlyMap<number, RunningReplica>): void {
    this.#parts = parts;
    for (const [partition, { state }] of parts)
      this.logStart(partition, state.height, formatAddress(addressFor(partition, this.#listen)));
  }

  onStopping(): void {
    this.#parts = 'stopping';
  }

  protected async loadSubject(): Promise<Subject> {
    const { observeReplica } = await import('./replica-metrics.js');
    return observeReplica(() =>
      typeof this.#parts === 'string'
        ? [[undefined, this.#parts]]
        : this.byPartition(this.#parts, ({ state }) => state),
    );
  }
}
