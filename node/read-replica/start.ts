/** Runs a replica on real sockets. All that it holds can be fetched again, so it mends itself by starting afresh. */

import { rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Address } from '../../client/protocol/address.js';
import type { Cluster } from '../../client/protocol/cluster.js';
import type { Upstream } from '../../client/protocol/replication.js';
import type { Bytes } from '../../crypto/bytes.js';
import { createSigner } from '../../crypto/signature.js';
import { createFolder, partitionFolder } from '../data-folder.js';
import { Libp2pNetwork } from '../network/libp2p-network.js';
import type { Network } from '../network/network.js';
import { openLevelStore } from '../storage/level-store.js';
import { createMemoryStore } from '../storage/memory-store.js';
import { DamageError, DivergenceError, type Store } from '../storage/store.js';
import { Outdated } from './following.js';
import { ReadReplica, type ReplicaParts, type ReplicaState } from './read-replica.js';

/** Damage that comes back sooner than this means a bad disk. */
const REPAIR_INTERVAL_MS = 3_600_000;

export interface ReplicaOptions extends Omit<
  ReplicaParts,
  'key' | 'network' | 'store' | 'upstream'
> {
  readonly seed: Bytes;
  readonly listen: Address;
  /** Without one, it keeps its state in memory. */
  readonly dataFolder?: string;
  /** Whether browsers may call too. By default they may. */
  readonly takesWebSockets?: boolean;
  readonly wrapNetwork?: (network: Network) => Network;
  readonly openUpstream: (cluster: Cluster) => Promise<Upstream>;
}

export class RunningReplica {
  /** Resolves if the replica has had to stop. */
  failed!: Promise<Error>;

  readonly #options: ReplicaOptions;
  #replica!: ReadReplica;
  #relaunching: Promise<void> | undefined;
  #repairedMs = -Infinity;
  #isStopped = false;

  static async start(options: ReplicaOptions): Promise<RunningReplica> {
    const running = new RunningReplica(options);
    await running.#launch(options.cluster);
    running.failed = running.#watch();
    return running;
  }

  private constructor(options: ReplicaOptions) {
    this.#options = options;
  }

  get state(): ReplicaState {
    return this.#replica.state;
  }

  /** With every change of members that it has learnt of. */
  get cluster(): Cluster {
    return this.#replica.cluster;
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    await Promise.allSettled([this.#relaunching]);
    await this.#replica.stop();
  }

  async #watch(): Promise<Error> {
    for (;;) {
      const failure = await this.#replica.failed;
      if (this.#isStopped) return failure;
      try {
        await (this.#relaunching = this.#discard(failure).then(() => this.#launch(this.cluster)));
      } catch (error) {
        return error as Error;
      }
    }
  }

  async #launch(cluster: Cluster): Promise<void> {
    const { seed, listen, takesWebSockets = true, wrapNetwork, openUpstream } = this.#options;
    try {
      const honest = new Libp2pNetwork(seed, listen);
      honest.takesWebSockets = takesWebSockets;
      this.#replica = await ReadReplica.start({
        ...this.#options,
        cluster,
        key: createSigner(seed).publicKey,
        network: wrapNetwork?.(honest) ?? honest,
        store: await this.#openStore(),
        upstream: await openUpstream(cluster),
      });
    } catch (error) {
      await this.#discard(error);
      await this.#launch(cluster);
    }
  }

  get #storePath(): string | undefined {
    const { dataFolder, cluster } = this.#options;
    return dataFolder && join(partitionFolder(dataFolder, cluster.group), 'replica');
  }

  async #openStore(): Promise<Store> {
    const path = this.#storePath;
    if (path === undefined) return createMemoryStore("the replica's memory");
    await createFolder(dirname(path));
    return openLevelStore(path);
  }

  /** A state that differs from a certified one is left for people to look into. */
  async #discard(error: unknown): Promise<void> {
    const { clock, log } = this.#options;
    if (error instanceof DamageError && !(error instanceof DivergenceError)) {
      if (clock.monotonicMs() < this.#repairedMs + REPAIR_INTERVAL_MS) throw error;
      this.#repairedMs = clock.monotonicMs();
    } else if (!(error instanceof Outdated)) throw error;
    log.warn({ event: 'starting-afresh' }, `${error.message}; starting from a new snapshot`);
    const path = this.#storePath;
    if (path !== undefined) await rm(path, { recursive: true, force: true });
  }
}
