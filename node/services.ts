/** The parts of a running node, and how they are joined. `node.ts` starts and stops them. */

import { DEFAULT_TUNING, type Settings } from '../bft-broadcast/settings.js';
import type { Cluster } from '../client/protocol/cluster.js';
import { Activity } from '../client/protocol/generated/wire.js';
import { CLOCK_SKEW_MS_MAX, SUBMISSION_BYTES_MAX, WORK_MAX } from '../client/protocol/limits.js';
import { NONCE_BYTES } from '../client/protocol/transaction.js';
import { decodeOrReject, unlessRejected } from '../crypto/assert.js';
import { type Bytes, toBytes, toByteString } from '../crypto/bytes.js';
import { faultsTolerated } from '../crypto/certificate.js';
import type { PublicKey } from '../crypto/signature.js';
import type { Background } from './background.js';
import type { Chain } from './chain.js';
import { ClientService } from './client-service.js';
import type { NodeParts, NodeSettings, NodeState } from './contract.js';
import type { Dossier } from './evidence/dossier.js';
import { Witness } from './evidence/witness.js';
import { Ordering } from './ordering.js';
import { Courier } from './partitions/courier.js';
import { ArchiveExchange } from './peers/archive-exchange.js';
import { Backfill } from './peers/backfill.js';
import { Follower } from './peers/follower.js';
import { PeerMessage } from './peers/generated/peers.js';
import { Handover } from './peers/handover.js';
import { Joining } from './peers/joining.js';
import { Lookout } from './peers/lookout.js';
import { Outbox } from './peers/outbox.js';
import { Peers } from './peers/peers.js';
import { DEFAULT_LAG_BLOCKS, StateTransfer } from './peers/state-transfer.js';
import { MemberQuestions } from './questions/member-questions.js';
import { SlowCheckRations } from './slow-check-rations.js';
import type { Journal } from './storage/journal.js';
import type { VoteLog } from './storage/vote-log.js';
import { SubmissionDesk } from './submission-desk.js';
import { Pruner } from './upkeep/pruner.js';
import { DEFAULT_RETENTION } from './upkeep/retention.js';
import { DEFAULT_SCRUB_PACE, Scrubber } from './upkeep/scrubber.js';

/** A few seconds of a busy cluster. A node that is further behind is not ready to be relied on. */
const READY_LAG_BLOCKS = 256;

interface Opened {
  readonly chain: Chain;
  readonly journal: Journal;
  readonly votes: VoteLog;
  readonly dossier: Dossier;
  readonly background: Background;
}

export class Services {
  readonly clients: ClientService;
  readonly ordering: Ordering;
  readonly #self: PublicKey;
  readonly #chain: Chain;
  readonly #journal: Journal;
  readonly #rations = new SlowCheckRations();
  readonly #peers: Peers;
  readonly #exchange: ArchiveExchange;
  readonly #outbox: Outbox;
  readonly #lookout: Lookout;
  readonly #joining: Joining;
  readonly #handover: Handover;
  readonly #transfer: StateTransfer;
  readonly #scrubber: Scrubber;
  readonly #witness: Witness;
  readonly #courier: Courier | undefined;

  constructor(parts: NodeParts, opened: Opened) {
    const { signer, network, stores, clock, randomBytes } = parts;
    const { chain, journal, background } = opened;
    const retention = { ...DEFAULT_RETENTION, ...parts.retention };
    const randomId = randomBytes(4).reduce((id, byte) => 256 * id + byte, 0);
    const nonce = toByteString(randomBytes(NONCE_BYTES));
    this.#self = signer.publicKey;
    this.#chain = chain;
    this.#journal = journal;
    const peers = (this.#peers = new Peers(signer.publicKey, chain, network));
    const exchange = (this.#exchange = new ArchiveExchange(
      chain,
      peers,
      background,
      clock,
      randomId,
    ));
    const shared = { ...parts, ...opened, peers, exchange, retention, nonce };

    this.#witness = new Witness(shared);
    const backfill = new Backfill({ ...shared, self: signer.publicKey });
    this.#transfer = new StateTransfer({
      ...shared,
      lagBlocks: parts.lagBlocks ?? DEFAULT_LAG_BLOCKS,
      highestClaim: () => Math.max(this.ordering.claims[0] ?? 0, this.#lookout.highestOffer),
      onInstalled: () => {
        this.ordering.restart();
        backfill.wake();
      },
    });
    const follower = new Follower({
      ...shared,
      offers: () =>
        this.#isFollowing && !this.#transfer.isFlowing ? this.#lookout.offers : new Map(),
      onAdvanced: () => this.ordering.restart(),
    });
    this.#lookout = new Lookout({
      ...shared,
      isFollowing: () => this.#isFollowing,
      onOffer: () => follower.wake(),
    });
    this.#joining = new Joining({
      ...shared,
      isTransferring: () => this.#transfer.isUnderWay,
      onConfirmed: () => this.ordering.restart(),
    });
    this.#handover = new Handover({
      ...shared,
      // Those who leave may be stopped at once, and would take the only copies of old blocks along.
      isCaughtUp: () =>
        !this.#transfer.isUnderWay && this.#lagBlocks <= READY_LAG_BLOCKS && !backfill.isDue,
      rosterAtWork: () => this.#lookout.rosterAtWork,
      order: (payload) => this.ordering.orderOwn(payload),
    });
    this.#outbox = new Outbox({
      ...shared,
      isEager: () => this.clients.isInDemand || this.ordering.isLeading,
    });
    this.ordering = new Ordering({
      ...shared,
      outbox: this.#outbox,
      settings: settingsOf(parts),
      ledgerJournal: journal,
      linked: peers.linked,
      rations: this.#rations,
      beforeReplica: () => this.#joining.beforeReplica(),
      isFetchingSnapshot: () => this.#transfer.isFlowing,
      onCertified: () => {
        this.clients.resume();
        this.#courier?.settle();
      },
      onHostMessage: (peer, payload) => this.#onPeerMessage(peer, payload),
      observe: (...seen) => this.#witness.observe(...seen),
    });
    const activity = (): Activity => this.#activity;
    this.clients = new ClientService({
      chain,
      clock,
      questions: new MemberQuestions(chain, () => backfill.isDue),
      desk: new SubmissionDesk({ chain, ordering: this.ordering, clock, activity }),
      standing: () => {
        const { epoch, view, isLeading: leader, links, evidence } = this.state;
        const partitions = parts.partitionsRun?.() ?? 1;
        return {
          epoch,
          view,
          leader,
          activity: activity(),
          links: links.map(toBytes),
          evidence,
          partitions,
        };
      },
      isServing: () => activity() !== Activity.retired,
    });
    this.#courier =
      parts.post &&
      new Courier({
        ...shared,
        post: parts.post,
        role: () => this.ordering,
        isBehind: () => this.#transfer.isUnderWay || this.#lagBlocks > READY_LAG_BLOCKS,
        order: (payload) => this.ordering.orderOwn(payload),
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

  get cluster(): Cluster {
    return this.#chain.cluster;
  }

  get state(): NodeState {
    const { cluster, blocks, last } = this.#chain;
    const { conflicts } = this.#witness;
    return {
      ...this.ordering.role,
      activity: this.#activity,
      self: this.#peers.self,
      members: cluster.members,
      links: cluster.members.flatMap(({ key }) => (this.#peers.linked.has(key) ? key : [])),
      height: blocks.tip.certified,
      lagBlocks: this.#lagBlocks,
      firstBlock: blocks.tip.firstBlock,
      firstSnapshot: blocks.tip.firstSnapshot,
      keyCount: last.keyCount,
      lastVersion: last.lastVersion,
      ledgerTimeMs: last.timeMs,
      waitingRequests: this.ordering.waitingCount,
      scrubPasses: this.#scrubber.passes,
      accused: conflicts.map(({ accused }) => accused.key),
      evidence: conflicts.map(({ testimony }) => testimony),
      clients: () => this.clients.counters,
    };
  }

  isClient(key: PublicKey): boolean {
    return this.#chain.admits(key);
  }

  onLink(peer: PublicKey, isUp: boolean): void {
    if (isUp) {
      this.#peers.linked.add(peer);
      this.#joining.greet(peer);
    } else {
      this.#peers.linked.delete(peer);
      this.#exchange.onLinkDown(peer);
    }
    this.#lookout.onLink(peer, isUp);
    if (isUp) this.#witness.greet(peer);
    this.ordering.onLink(peer, isUp);
  }

  onTick(): void {
    this.#rations.onTick();
    this.#peers.refresh();
    this.ordering.onTick();
    this.#exchange.onTick();
    this.#lookout.onTick();
    this.#handover.onTick();
    this.#witness.onTick();
    this.#courier?.settle();
    this.clients.resume();
    // Nothing waits for a certificate to be stored, since the others can send it again.
    this.#journal.sync();
  }

  #onPeerMessage(peer: PublicKey, payload: Bytes): void {
    const message = unlessRejected(() => decodeOrReject(PeerMessage, payload));
    if (message === undefined) return;
    const { news, testimony, isEager } = message;
    if (isEager) this.#outbox.hurry(peer);
    if (news) this.#rations.chargeTo(peer, () => this.#lookout.onNews(peer, news));
    if (testimony) this.#rations.chargeTo(peer, () => this.#witness.onTestimony(peer, testimony));
    this.#joining.onMessage(peer, message);
    this.#exchange.onMessage(peer, message);
  }

  /** Whether it is outside the members of its chain's epoch, or knows of later ones. */
  get #isFollowing(): boolean {
    const { cluster, term } = this.#chain;
    return !this.ordering.hasReplica || term.roster < cluster.changes.length;
  }

  get #lagBlocks(): number {
    const { claims } = this.ordering;
    const witnessed = claims[faultsTolerated(claims.length + 1)] ?? 0;
    const highest = Math.max(witnessed, this.#lookout.highestOffer);
    return Math.max(0, highest - this.#chain.certifiedHeight);
  }

  get #activity(): Activity {
    const isMember = this.#chain.cluster.members.some(({ key }) => key === this.#self);
    if (!isMember && this.#peers.self && !this.#peers.isEntitled(this.#self))
      return Activity.retired;
    if (this.#transfer.isUnderWay) return Activity.transferring;
    if (!isMember) return Activity.waiting;
    if (this.ordering.isVoter) return Activity.voting;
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
