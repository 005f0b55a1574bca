/** A node, on the network, stores and clock that it is handed: its start, and its ways of stopping. */

import { TICK_MS } from '../bft-broadcast/settings.js';
import type { Cluster } from '../client/protocol/cluster.js';
import type { Cancel } from '../client/protocol/ports.js';
import { assert } from '../crypto/assert.js';
import { Background } from './background.js';
import { Chain } from './chain.js';
import { Dossier } from './evidence/dossier.js';
import type { Role } from './ordering.js';
import { LIFE_BYTES } from './peers/joining.js';
import { type NodeParts, type NodeState, Services } from './services.js';
import { Journal } from './storage/journal.js';
import { claimStore } from './storage/label.js';
import { DEFAULT_BUDGETS } from './storage/state-history.js';
import { Status, VoteLog } from './storage/vote-log.js';

export class LedgerNode {
  /** Resolves if the node has had to stop: it then sends and serves nothing more. */
  readonly failed: Promise<Error>;
  #reportFailure!: (error: Error) => void;
  #state: 'running' | 'failed' | 'stopped' = 'running';

  readonly #parts: NodeParts;
  readonly #consensusJournal: Journal;
  readonly #ledgerJournal: Journal;
  readonly #background: Background;
  #services: Services | undefined;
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
    this.#background = new Background(parts.clock, (error) => this.#fail(error));
  }

  get isRunning(): boolean {
    return this.#state === 'running';
  }

  get state(): NodeState {
    assert(this.#services !== undefined, 'a node has started');
    return this.#services.state;
  }

  /** With every change of members that it has learnt of. */
  get cluster(): Cluster {
    return this.#services?.cluster ?? this.#parts.cluster;
  }

  stop(): Promise<void> {
    return (this.#stopping ??= this.#stop());
  }

  async #start(): Promise<void> {
    const { network, clock } = this.#parts;
    const services = (this.#services = await this.#open());
    await network.start({
      isClient: (key) => this.#guard(() => services.isClient(key))() ?? false,
      onLink: this.#guard((peer, isUp) => services.onLink(peer, isUp)),
      onPeerFrame: this.#guard((peer, frame) => services.ordering.onPeerFrame(peer, frame)),
      onClient: (key, channel) => {
        const listener = this.#guard(() => services.clients.accept(key, channel))();
        return {
          onFrame: this.#guard((frame) => listener?.onFrame(frame)),
          onClose: this.#guard(() => listener?.onClose()),
        };
      },
    });
    // It may have failed meanwhile, and stopped a network that had not yet started.
    if (this.#state !== 'running') await network.stop();

    let { role } = services.ordering;
    const tick = this.#guard(() => {
      this.#cancelTick = clock.after(TICK_MS, tick);
      services.onTick();
      this.#logNewLeader(role, (role = services.ordering.role));
    });
    tick();
  }

  async #open(): Promise<Services> {
    const { cluster, signer, stores, budgets, randomBytes, mustRejoin = false } = this.#parts;
    for (const store of [stores.consensus, stores.ledger])
      await claimStore(store, cluster.group, signer.publicKey);
    const journal = this.#ledgerJournal;
    const chain = new Chain(cluster, journal, { ...DEFAULT_BUDGETS, ...budgets });
    // Blocks without a log come from a backup. If all nodes voted on from one, the ledger would fork.
    const status = chain.last.height > cluster.genesis.height ? Status.rejoining : Status.joining;
    const votes = await VoteLog.open(this.#consensusJournal, cluster.group, {
      status,
      epoch: 0,
      life: randomBytes(LIFE_BYTES),
    });
    if (mustRejoin) votes.reset(Status.rejoining, 0);
    const background = this.#background;
    const dossier = await Dossier.open({ ...this.#parts, chain, background });
    const failure = await Promise.race([
      this.failed,
      Promise.all([journal.durable(), this.#consensusJournal.durable()]),
    ]);
    if (failure instanceof Error) throw failure;
    return new Services(this.#parts, { chain, journal, votes, dossier, background });
  }

  #logNewLeader(before: Role, { epoch, view, leader }: Role): void {
    if (view === before.view || leader === undefined) return;
    const { name } = leader;
    this.#parts.log.info(
      { event: 'new-leader', epoch, view, leader: name },
      `moved to view ${view}, which ${name} leads`,
    );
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
    this.#background.stop();
    await Promise.all([
      this.#consensusJournal.close({ isClean }),
      this.#ledgerJournal.close({ isClean }),
      this.#parts.network.stop(),
    ]);
  }
}
