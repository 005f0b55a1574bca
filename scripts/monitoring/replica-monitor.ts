/** What an operator sees of a replica. */

import { type Address, formatAddress } from '../../client/protocol/address.js';
import type { Hash } from '../../crypto/hash.js';
import type { RunningReplica } from '../../node/read-replica/start.js';
import type { Subject } from './metrics.js';
import { Monitor } from './monitor.js';

export class ReplicaMonitor extends Monitor<RunningReplica> {
  readonly #listen: Address;
  #replica: RunningReplica | 'starting' | 'stopping' = 'starting';

  constructor(
    readonly name: string,
    listen: Address,
    clusterId: Hash,
    dataFolder: string | undefined,
  ) {
    super(clusterId, dataFolder);
    this.#listen = listen;
  }

  onStarted(replica: RunningReplica): void {
    this.#replica = replica;
    this.logStart(replica.state.height, formatAddress(this.#listen));
  }

  onStopping(): void {
    this.#replica = 'stopping';
  }

  protected async loadSubject(): Promise<Subject> {
    const { observeReplica } = await import('./replica-metrics.js');
    return observeReplica(() =>
      typeof this.#replica === 'string' ? this.#replica : this.#replica.state,
    );
  }
}
