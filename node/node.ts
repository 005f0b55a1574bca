/** A node, wired together from the network, stores and clock that it is handed. */

import { decodeRecord } from '../bft-broadcast/codec.js';
import type { LogRecord } from '../bft-broadcast/messages.js';
import { DEFAULT_TUNING, type Settings, TICK_MS } from '../bft-broadcast/settings.js';
import type { Cluster } from '../client/protocol/cluster.js';
import { CLOCK_SKEW_MS_MAX, SUBMISSION_BYTES_MAX, WORK_MAX } from '../client/protocol/limits.js';
import type { Cancel, Clock } from '../client/protocol/ports.js';
import { unlessRejected } from '../crypto/assert.js';
import type { Group } from '../crypto/certificate.js';
import type { Signer } from '../crypto/signature.js';
import { Chain } from './chain.js';
import { ClientService } from './client-service.js';
import type { Network } from './network/network.js';
import { Ordering } from './ordering.js';
import { Journal } from './storage/journal.js';
import { Key } from './storage/keys.js';
import { claimStores } from './storage/label.js';
import { type Budgets, DEFAULT_BUDGETS } from './storage/state-history.js';
import { DamageError, type Store, type Stores } from './storage/store.js';

export interface NodeParts {
  readonly cluster: Cluster;
  readonly signer: Signer;
  readonly network: Network;
  readonly stores: Stores;
  readonly clock: Clock;
  readonly tuning?: Partial<typeof DEFAULT_TUNING>;
  readonly budgets?: Partial<Budgets>;
  readonly log: (line: string) => void;
  readonly onLinks?: (connectedPeers: number) => void;
}

export class LedgerNode {
  /** Resolves if the node has had to stop: it then sends and serves nothing more. */
  readonly failed: Promise<Error>;
  #reportFailure!: (error: Error) => void;
  #state: 'running' | 'failed' | 'stopped' = 'running';

  readonly #parts: NodeParts;
  readonly #consensusJournal: Journal;
  readonly #ledgerJournal: Journal;
  #cancelTick: Cancel | undefined;
  #stopping: Promise<void> | undefined;

  /** Takes the stores over, and closes them if it cannot start. */
  static async start(parts: NodeParts): Promise<LedgerNode> {
    const node = new LedgerNode(parts);
    try {
      await node.#start();
      return node;
    } catch (error) {
      node.#state = 'failed';
      await node.stop();
      throw error;
    }
  }

  private constructor(parts: NodeParts) {
    this.#parts = parts;
    this.failed = new Promise((resolve) => (this.#reportFailure = resolve));
    this.#consensusJournal = new Journal(parts.stores.consensus, (error) => this.#fail(error));
    this.#ledgerJournal = new Journal(parts.stores.ledger, (error) => this.#fail(error));
  }

  stop(): Promise<void> {
    return (this.#stopping ??= this.#stop());
  }

  async #start(): Promise<void> {
    const { cluster, signer, network, stores, clock, log, onLinks } = this.#parts;
    await claimStores(stores, cluster.group, signer.publicKey);
    const records = await readLog(stores.consensus, cluster.group);
    const settings: Settings = {
      ...DEFAULT_TUNING,
      ...this.#parts.tuning,
      batchBytesMax: SUBMISSION_BYTES_MAX,
      batchWorkMax: WORK_MAX,
      clockSkewMsMax: CLOCK_SKEW_MS_MAX,
    };
    const chain = new Chain(cluster, this.#ledgerJournal, {
      ...DEFAULT_BUDGETS,
      ...this.#parts.budgets,
    });
    const ordering = new Ordering({
      cluster,
      signer,
      settings,
      chain,
      consensusJournal: this.#consensusJournal,
      ledgerJournal: this.#ledgerJournal,
      network,
      clock,
      onCertified: () => clients.resume(),
    });
    const clients: ClientService = new ClientService({ cluster, chain, ordering, clock });
    ordering.recover(records);

    const linked = new Set<number>();
    await network.start({
      onLink: this.#guard((member: number, isUp: boolean) => {
        if (isUp) linked.add(member);
        else linked.delete(member);
        ordering.onLink(member, isUp);
        onLinks?.(linked.size);
      }),
      onPeerFrame: this.#guard((member, frame) => ordering.onPeerFrame(member, frame)),
      onClient: (key, channel) => {
        const listener = this.#guard(() => clients.accept(key, channel))();
        return {
          onFrame: this.#guard((frame) => listener?.onFrame(frame)),
          onClose: () => listener?.onClose(),
        };
      },
    });
    onLinks?.(linked.size);

    let { view } = ordering.role;
    const tick = this.#guard(() => {
      this.#cancelTick = clock.after(TICK_MS, tick);
      ordering.onTick();
      clients.resume();
      // Nothing waits for a certificate to be stored, since the others can send it again.
      this.#ledgerJournal.sync();
      if (ordering.role.view === view) return;
      view = ordering.role.view;
      log(
        `moved to view ${view}, which ${cluster.members[view % cluster.members.length]?.name ?? ''} leads`,
      );
    });
    tick();
  }

  /** After an error, what is in memory may be half changed. Stopping is safe; going on is not. */
  #guard<Arguments extends unknown[], Result>(
    handler: (...args: Arguments) => Result,
  ): (...args: Arguments) => Result | undefined {
    return (...args) => {
      try {
        return this.#state === 'running' ? handler(...args) : undefined;
      } catch (error) {
        this.#fail(error);
        return undefined;
      }
    };
  }

  #fail(error: unknown): void {
    if (this.#state !== 'running') return;
    this.#state = 'failed';
    const report = (): void =>
      this.#reportFailure(error instanceof Error ? error : new Error(String(error)));
    this.stop().then(report, report);
  }

  async #stop(): Promise<void> {
    const isClean = this.#state === 'running';
    if (isClean) this.#state = 'stopped';
    this.#cancelTick?.();
    await Promise.all([
      this.#consensusJournal.close({ isClean }),
      this.#ledgerJournal.close({ isClean }),
      this.#parts.network.stop(),
    ]);
  }
}

async function readLog(store: Store, group: Group): Promise<LogRecord[]> {
  const stored = await store.readAll();
  stored.delete(Key.label);
  return [...stored].map(([key, bytes]) => {
    const record = unlessRejected(() => decodeRecord(group, bytes));
    if (record === undefined)
      throw new DamageError(store.name, `its record ${JSON.stringify(key)} does not decode`);
    return record;
  });
}
