/** A node of a divided cluster. Its main thread does no work but to join its partitions' threads. */

import { mergeChanges } from '../../client/cli/known-changes.js';
import { type Cluster, allPartitionsOf } from '../../client/protocol/cluster.js';
import type { SignedHeader } from '../../client/protocol/generated/wire.js';
import { withChanges } from '../../client/protocol/roster.js';
import { itemAt } from '../../crypto/assert.js';
import { type PublicKey, createSigner } from '../../crypto/signature.js';
import type { NodeOptions } from '../commands/node-start.js';
import type { Identity } from '../commands/server-process.js';
import type { NodeMonitor } from '../monitoring/node-monitor.js';
import { isMemberOf, listenAddressFor } from './assignment.js';
import { PartitionThread } from './partition-thread.js';
import type { ChannelEnd } from './port-channel.js';
import { Together } from './together.js';

export interface ThreadedNodeParts extends Identity {
  readonly folder: string;
  readonly options: NodeOptions;
  readonly monitor: Pick<NodeMonitor, 'name' | 'logOf'>;
}

export class ThreadedNode {
  /** Every partition, with the changes of members that any thread has learnt of. */
  readonly clusters: Cluster[];

  readonly #given: ThreadedNodeParts;
  readonly #self: PublicKey;
  /** With those that are still starting. */
  readonly #threads = new Map<number, PartitionThread>();
  readonly #together = new Together((partition) => this.#startThread(partition), true);
  readonly #firstCount: number;

  static async start(given: ThreadedNodeParts, partitions: number[]): Promise<ThreadedNode> {
    const node = new ThreadedNode(given, partitions.length);
    await node.#together.start(partitions);
    return node;
  }

  private constructor(given: ThreadedNodeParts, firstCount: number) {
    this.#given = given;
    this.#self = createSigner(given.seed).publicKey;
    this.#firstCount = firstCount;
    this.clusters = allPartitionsOf(given.cluster);
  }

  get parts(): ReadonlyMap<number, PartitionThread> {
    return this.#together.parts;
  }

  get failed(): Promise<Error> {
    return this.#together.failed;
  }

  stop(): Promise<void> {
    return this.#together.stop();
  }

  async #startThread(partition: number): Promise<PartitionThread> {
    const { folder, options, seed, monitor } = this.#given;
    const count = Math.max(this.#firstCount, this.#threads.size + 1);
    const isAdded = count > this.#firstCount;
    if (isAdded) this.#threads.forEach((other) => other.tell({ kind: 'partitions-run', count }));
    const thread = new PartitionThread(
      {
        ...{ folder, partition, seed, name: monitor.name, partitionsRun: count },
        options: { ...options, rejoin: options.rejoin && !isAdded },
        file: mergeChanges(this.clusters).file,
        listen: listenAddressFor(partition, this.clusters, this.#self, options),
      },
      {
        log: monitor.logOf(partition),
        onChanges: (of, changes) => this.#learn(of, changes),
        onCall: (to, end) => this.#connect(to, end),
      },
    );
    this.#threads.set(partition, thread);
    await thread.started;
    return thread;
  }

  #connect(partition: number, end: ChannelEnd): void {
    const thread = this.#threads.get(partition);
    if (thread === undefined) end.port.close();
    else thread.tell({ kind: 'caller', end });
  }

  #learn(partition: number, changes: readonly SignedHeader[]): void {
    const known = itemAt(this.clusters, partition);
    const cluster = withChanges(known, changes.slice(known.changes.length));
    this.clusters[partition] = cluster;
    if (this.#given.options.partition === undefined && isMemberOf(cluster, this.#self))
      this.#together.add(partition);
  }
}
