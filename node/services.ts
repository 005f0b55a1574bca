/** The parts of a running node, and how they are joined. `node.ts` starts and stops them. */

import { DEFAULT_TUNING, type Settings } from '../bft-broadcast/settings.js';
import type { Cluster } from '../client/protocol/cluster.js';
import { Activity } from '../client/protocol/generated/wire.js';
import { CLOCK_SKEW_MS_MAX, SUBMISSION_BYTES_MAX, WORK_MAX } from '../client/protocol/limits.js';
import type { Clock } from '../client/protocol/ports.js';
import { NONCE_BYTES } from '../client/protocol/transaction.js';
import { decodeOrReject, unlessRejected } from '../crypto/assert.js';
import { type Bytes, toByteString } from '../crypto/bytes.js';
import { faultsTolerated } from '../crypto/certificate.js';
import type { Signer } from '../crypto/signature.js';
import type { Background } from './background.js';
import type { Chain } from './chain.js';
import { type ClientCounters, ClientService } from './client-service.js';
import type { Log } from './log.js';
import type { Network } from './network/network.js';
import { Ordering, type Role } from './ordering.js';
import { ArchiveExchange } from './peers/archive-exchange.js';
import { Backfill } from './peers/backfill.js';
import { PeerMessage } from './peers/generated/peers.js';
import { Joining } from './peers/joining.js';
import { Peers } from './peers/peers.js';
import { DEFAULT_LAG_BLOCKS, StateTransfer } from './peers/state-transfer.js';
import type { Journal } from './storage/journal.js';
import type { Budgets } from './storage/state-history.js';
import type { Stores } from './storage/store.js';
import type { VoteLog } from './storage/vote-log.js';
import { Pruner } from './upkeep/pruner.js';
import { DEFAULT_RETENTION, type Retention } from './upkeep/retention.js';
import { DEFAULT_SCRUB_PACE, type ScrubPace, Scrubber } from './upkeep/scrubber.js';

/** Each has a default. */
export interface NodeSettings {
  readonly tuning?: Partial<typeof DEFAULT_TUNING>;
  readonly budgets?: Partial<Budgets>;
  readonly retention?: Partial<Retention>;
  readonly scrubPace?: Partial<ScrubPace>;
  readonly lagBlocks?: number;
}

export interface NodeParts extends NodeSettings {
  readonly cluster: Cluster;
  readonly signer: Signer;
  readonly network: Network;
  readonly stores: Stores;
  readonly clock: Clock;
  readonly randomBytes: (count: number) => Bytes;
  readonly log: Log;
  /** Its log may lack votes that it has cast, so it must drop the log and wait for a new epoch. */
  readonly mustRejoin?: boolean;
}

/** How a node is, by its own account. */
export interface NodeState extends Role {
  readonly activity: Activity;
  /** The members that it can reach. */
  readonly links: number[];
  /** Of its newest certified snapshot. */
  readonly height: number;
  /** How far it is behind what f+1 others say that they have. */
  readonly lagBlocks: number;
  readonly firstBlock: number;
  readonly firstSnapshot: number;
  readonly keyCount: number;
  readonly lastVersion: number;
  readonly ledgerTimeMs: number;
  readonly waitingRequests: number;
  readonly scrubPasses: number;
  /** Worked out when asked for, since the rest of the state is read for every submission. */
  readonly clients: () => ClientCounters;
}

interface Opened {
  readonly chain: Chain;
  readonly journal: Journal;
  readonly votes: VoteLog;
  readonly background: Background;
}

export class Services {
  readonly clients: ClientService;
  readonly ordering: Ordering;
  readonly #chain: Chain;
  readonly #journal: Journal;
  readonly #peers: Peers;
  readonly #exchange: ArchiveExchange;
  readonly #joining: Joining;
  readonly #transfer: StateTransfer;
  readonly #scrubber: Scrubber;

  constructor(parts: NodeParts, opened: Opened) {
    const { cluster, network, stores, clock, randomBytes } = parts;
    const { chain, journal, background } = opened;
    const retention = { ...DEFAULT_RETENTION, ...parts.retention };
    const randomId = randomBytes(4).reduce((id, byte) => 256 * id + byte, 0);
    this.#chain = chain;
    this.#journal = journal;
    const peers = (this.#peers = new Peers(cluster, network));
    const exchange = (this.#exchange = new ArchiveExchange(
      chain,
      peers,
      background,
      clock,
      randomId,
    ));
    const shared = { ...parts, ...opened, peers, exchange, retention };

    const backfill = new Backfill(shared);
    this.#transfer = new StateTransfer({
      ...shared,
      lagBlocks: parts.lagBlocks ?? DEFAULT_LAG_BLOCKS,
      highestClaim: () => this.ordering.claims[0] ?? 0,
      onInstalled: () => {
        this.ordering.restart();
        backfill.wake();
      },
    });
    this.#joining = new Joining({
      ...shared,
      nonce: toByteString(randomBytes(NONCE_BYTES)),
      isTransferring: () => this.#transfer.isUnderWay,
      onConfirmed: () => this.ordering.restart(),
    });
    this.ordering = new Ordering({
      ...shared,
      settings: settingsOf(parts),
      ledgerJournal: journal,
      linked: peers.linked,
      beforeReplica: () => this.#joining.voteIfRejoined(),
      wantsOldBlocks: () => !this.#transfer.isFlowing,
      onCertified: () => this.clients.resume(),
      onHostMessage: (member, payload) => this.#onPeerMessage(member, payload),
    });
    this.clients = new ClientService({
      cluster,
      chain,
      ordering: this.ordering,
      clock,
      state: () => this.state,
    });
    this.#scrubber = new Scrubber(chain, stores, background, {
      ...DEFAULT_SCRUB_PACE,
      ...parts.scrubPace,
    });

    background.run(this.#joining.run(background));
    background.run(this.#transfer.run());
    background.run(new Pruner(chain, journal, retention).run(background));
    background.run(this.#scrubber.run(randomId / 2 ** 32));
    backfill.wake();
  }

  get state(): NodeState {
    const { role, waitingCount, claims } = this.ordering;
    const { cluster, blocks, last } = this.#chain;
    const witnessed = claims[faultsTolerated(cluster.members.length)] ?? 0;
    return {
      ...role,
      activity: this.#activityOf(role),
      links: [...this.#peers.linked].sort((first, second) => first - second),
      height: blocks.tip.certified,
      lagBlocks: Math.max(0, witnessed - blocks.tip.certified),
      firstBlock: blocks.tip.firstBlock,
      firstSnapshot: blocks.tip.firstSnapshot,
      keyCount: last.keyCount,
      lastVersion: last.lastVersion,
      ledgerTimeMs: last.timeMs,
      waitingRequests: waitingCount,
      scrubPasses: this.#scrubber.passes,
      clients: () => this.clients.counters,
    };
  }

  onLink(member: number, isUp: boolean): void {
    if (isUp) {
      this.#peers.linked.add(member);
      this.#joining.greet(member);
    } else {
      this.#peers.linked.delete(member);
      this.#exchange.onLinkDown(member);
    }
    this.ordering.onLink(member, isUp);
  }

  onTick(): void {
    this.ordering.onTick();
    this.#exchange.onTick();
    this.clients.resume();
    // Nothing waits for a certificate to be stored, since the others can send it again.
    this.#journal.sync();
  }

  #onPeerMessage(member: number, payload: Bytes): void {
    const message = unlessRejected(() => decodeOrReject(PeerMessage, payload));
    if (message === undefined) return;
    this.#joining.onMessage(member, message);
    this.#exchange.onMessage(member, message);
  }

  #activityOf({ isVoter }: Role): Activity {
    if (this.#transfer.isUnderWay) return Activity.transferring;
    if (isVoter) return Activity.voting;
    return this.#joining.isNew ? Activity.joining : Activity.rejoining;
  }
}

function settingsOf({ tuning }: NodeSettings): Settings {
  return {
    ...DEFAULT_TUNING,
    ...tuning,
    batchBytesMax: SUBMISSION_BYTES_MAX,
    batchWorkMax: WORK_MAX,
    clockSkewMsMax: CLOCK_SKEW_MS_MAX,
  };
}
