/** Serves one client's connection: its reads from this node alone, its submissions through PBFT. */

import {
  Activity,
  type ArchiveRequest,
  type ReadRequest,
  Refusal,
  Reply,
  Request,
} from '../client/protocol/generated/wire.js';
import {
  CHANGES_SENT_MAX,
  CLOCK_SKEW_MS_MAX,
  LIFETIME_MS_MAX,
  REPLY_BYTES_MAX,
} from '../client/protocol/limits.js';
import type { Channel, Clock } from '../client/protocol/ports.js';
import { Right } from '../client/protocol/rights.js';
import type { TransactionId } from '../client/protocol/transaction.js';
import { decodeOrReject, unlessRejected } from '../crypto/assert.js';
import { type Bytes, toBytes } from '../crypto/bytes.js';
import type { PublicKey } from '../crypto/signature.js';
import type { Allowance } from './allowance.js';
import { answerArchive } from './archive/answer-archive.js';
import type { Chain } from './chain.js';
import { isAllowed, isWellFormed } from './ledger/answer-read.js';
import type { Ordering } from './ordering.js';
import type { NodeState } from './services.js';
import type { SlowLane } from './slow-lane.js';

const GREETING_ID = 0;
/** A client that has seen a snapshot elsewhere is seldom more than a moment ahead of this node. */
const READ_WAIT_MS = 2000;
/** The states of this many blocks before the newest are in memory, however large the blocks. */
const RECENT_BLOCKS = 3;
/** Twice the longest read. A request that waits keeps its whole frame, padding and all. */
const QUESTION_BYTES_MAX = 2 ** 20;
const PARKED_READS_MAX = 256;
const PARKED_BYTES_MAX = 4 * 2 ** 20;
const AWAITED_TRANSACTIONS_MAX = 50_000;
/** Each submission is looked at after every block, so it counts for this many more. */
const AWAITED_OVERHEAD = 10;
/** Past this a client is told to wait, and past twice this it is cut off. */
const BACKLOG_BYTES = REPLY_BYTES_MAX / 2;
/** Larger, so that one stalled connection does not hold up the others of its key. */
const PARTY_BACKLOG_BYTES = 4 * BACKLOG_BYTES;

export interface ServiceParts {
  readonly chain: Chain;
  readonly ordering: Ordering;
  readonly clock: Clock;
  readonly state: () => NodeState;
  readonly activity: () => Activity;
}

/** One client's key, or all strangers. */
export interface Party {
  /** They share its bounds. */
  readonly connections: Set<ClientConnection>;
  /** For answers that had to wait. The network's time shares see only the handling of frames. */
  readonly lateWork: Allowance;
}

export interface ConnectionParts extends ServiceParts {
  readonly slowLane: SlowLane;
  readonly onRefusal: (refusal: Refusal) => void;
}

type Answer = Omit<Reply, 'id' | 'nowMs' | 'changeCount'>;

export class ClientConnection {
  readonly #parts: ConnectionParts;
  readonly #channel: Channel;
  readonly #party: Party;
  readonly #parked = new Set<{ id: number; read: ReadRequest; bytes: number; untilMs: number }>();
  #parkedBytes = 0;
  readonly #awaited = new Set<{ id: number; ids: readonly TransactionId[] }>();
  #awaitedTransactions = 0;

  constructor(
    readonly key: PublicKey,
    channel: Channel,
    party: Party,
    parts: ConnectionParts,
  ) {
    this.#party = party;
    this.#channel = channel;
    this.#parts = parts;
    this.#reply(GREETING_ID, this.#status());
  }

  get isAdmitted(): boolean {
    return this.#parts.chain.authority.isClient(this.key);
  }

  close(): void {
    this.#channel.close();
  }

  onFrame(frame: Bytes): void {
    const request = unlessRejected(() => decodeOrReject(Request, frame));
    if (request === undefined || !Number.isSafeInteger(request.id) || this.#isOverflowing()) {
      this.close();
      return;
    }
    this.#reply(request.id, this.#answer(request, frame.length));
  }

  /** Answers what was waiting for a block, or has waited long enough, as far as its time goes. */
  resume(): void {
    const { chain, clock, activity } = this.#parts;
    const { lateWork } = this.#party;
    for (const awaited of this.#awaited) {
      if (chain.isPending(awaited.ids) && activity() !== Activity.retired) continue;
      if (!lateWork.isOpen) return;
      this.#awaited.delete(awaited);
      this.#awaitedTransactions -= AWAITED_OVERHEAD + awaited.ids.length;
      lateWork.spendOn(() => this.#reply(awaited.id, this.#outcomes(awaited.ids)));
    }
    for (const parked of this.#parked) {
      const { id, read, bytes, untilMs } = parked;
      const isReady = read.height <= chain.certifiedHeight;
      if (!isReady && clock.monotonicMs() < untilMs) continue;
      if (!lateWork.isOpen) return;
      this.#parked.delete(parked);
      this.#parkedBytes -= bytes;
      lateWork.spendOn(() =>
        this.#reply(id, isReady ? this.#read(id, read) : { refusal: Refusal.behind }),
      );
    }
  }

  /** Returns undefined if the answer has to wait. */
  #answer(
    { id, partition, status, changesAfter, read, submission, archive }: Request,
    bytes: number,
  ): Answer | undefined {
    const { chain, activity } = this.#parts;
    if (partition !== chain.cluster.group.partition) return { refusal: Refusal.malformed };
    if (status) return this.#status();
    if (changesAfter !== undefined) return this.#changes(changesAfter);
    if (activity() === Activity.retired) return { refusal: Refusal.behind };
    if (submission !== undefined) return this.#submit(id, submission);
    if (bytes > QUESTION_BYTES_MAX) return { refusal: Refusal.malformed };
    if (archive !== undefined) return this.#archive(id, archive);
    if (read === undefined || !isWellFormed(read)) return { refusal: Refusal.malformed };
    if (read.height <= chain.certifiedHeight) return this.#read(id, read);

    // The block that the client has seen, and this node has not, may be the one that lets it in.
    if (
      !this.isAdmitted ||
      this.#parked.size >= PARKED_READS_MAX ||
      this.#total((each) => each.#parkedBytes) >= PARKED_BYTES_MAX
    )
      return { refusal: Refusal.behind };
    this.#parked.add({ id, read, bytes, untilMs: this.#parts.clock.monotonicMs() + READ_WAIT_MS });
    this.#parkedBytes += bytes;
    return undefined;
  }

  #status(): Answer {
    const { chain, state } = this.#parts;
    const { epoch, view, isLeading: leader, activity, links } = state();
    const clusterId = toBytes(chain.cluster.id);
    return {
      status: {
        clusterId,
        admitted: this.isAdmitted,
        epoch,
        view,
        leader,
        activity,
        links: links.map(toBytes),
        partitions: 1,
        newest: chain.newestCertified(),
      },
    };
  }

  #changes(known: number): Answer {
    if (this.#isBackedUp()) return { refusal: Refusal.busy };
    const { changes } = this.#parts.chain.cluster;
    return { changes: { headers: changes.slice(known, known + CHANGES_SENT_MAX) } };
  }

  #archive(id: number, request: ArchiveRequest): Answer | undefined {
    const { chain } = this.#parts;
    const mayHave = (): boolean => chain.authority.rightsOf(this.key).has(Right.log);
    return this.#inSlowLane(id, () =>
      mayHave() ? { archive: answerArchive(chain, request) } : { refusal: Refusal.unauthorized },
    );
  }

  #read(id: number, request: ReadRequest): Answer | undefined {
    if (request.exact && request.height < this.#parts.chain.last.height - RECENT_BLOCKS)
      return this.#inSlowLane(id, () => this.#readNow(request));
    if (!this.isAdmitted) return { refusal: Refusal.unauthorized };
    return this.#isBackedUp() ? { refusal: Refusal.busy } : this.#readNow(request);
  }

  #inSlowLane(id: number, answer: () => Answer): Answer | undefined {
    if (!this.isAdmitted) return { refusal: Refusal.unauthorized };
    const isTaken = this.#parts.slowLane.offer(this.key, () => {
      if (!this.#party.connections.has(this)) return;
      this.#reply(id, this.#isBackedUp() ? { refusal: Refusal.busy } : answer());
    });
    return isTaken ? undefined : { refusal: Refusal.busy };
  }

  /** Rights are checked at the last moment, since a read may have waited while they were revoked. */
  #readNow(request: ReadRequest): Answer {
    const { chain } = this.#parts;
    if (!chain.hasState) return { refusal: Refusal.behind };
    if (!isAllowed(chain.authority, this.key, request)) return { refusal: Refusal.unauthorized };
    if (request.exact && !chain.states.holds(request.height)) return { refusal: Refusal.pruned };
    return { read: chain.read(request) };
  }

  /** A stranger may have been a client a moment ago, and still gets the outcomes of what it signed. */
  #submit(id: number, payload: Bytes): Answer | undefined {
    const { ordering, clock } = this.#parts;
    if (this.#total((each) => each.#awaitedTransactions) >= AWAITED_TRANSACTIONS_MAX)
      return { refusal: Refusal.busy };
    const checked = ordering.check(payload, this.key);
    if (checked === 'unchecked') return { refusal: Refusal.busy };
    if (checked?.submission.signer !== this.key) return { refusal: Refusal.malformed };
    const { transactions } = checked.submission;
    const ids = transactions.map((transaction) => transaction.id);
    if (!this.#parts.chain.isPending(ids)) return this.#outcomes(ids);
    if (!this.isAdmitted) return { refusal: Refusal.unauthorized };
    const activity = this.#parts.activity();
    if (activity !== Activity.voting && activity !== Activity.joining)
      return { refusal: Refusal.behind };

    // The margins make sure that a block, whose time may be that far off, can certify what passes.
    const nowMs = clock.nowMs();
    const isTimely = ({ expiryMs }: { expiryMs: number }): boolean =>
      expiryMs >= nowMs - CLOCK_SKEW_MS_MAX &&
      expiryMs <= nowMs + LIFETIME_MS_MAX - CLOCK_SKEW_MS_MAX;
    if (!transactions.every(isTimely)) return { refusal: Refusal.untimely };
    if (!ordering.order(checked)) return { refusal: Refusal.busy };
    this.#awaited.add({ id, ids });
    this.#awaitedTransactions += AWAITED_OVERHEAD + ids.length;
    return undefined;
  }

  #outcomes(ids: readonly TransactionId[]): Answer {
    if (this.#isBackedUp()) return { refusal: Refusal.busy };
    if (this.#parts.chain.isPending(ids)) return { refusal: Refusal.behind };
    const outcomes = this.#parts.chain.proveOutcomes(ids);
    return outcomes === undefined ? { refusal: Refusal.untimely } : { outcomes };
  }

  /** Refusals and statuses are still sent to a party that is backed up, and they add up too. */
  #isOverflowing(): boolean {
    const own = this.#channel.backlogBytes();
    if (own > 2 * BACKLOG_BYTES) return true;
    return own > 0 && this.#total((each) => each.#channel.backlogBytes()) > 2 * PARTY_BACKLOG_BYTES;
  }

  #isBackedUp(): boolean {
    if (this.#channel.backlogBytes() > BACKLOG_BYTES) return true;
    return this.#total((each) => each.#channel.backlogBytes()) > PARTY_BACKLOG_BYTES;
  }

  #total(amountOf: (connection: ClientConnection) => number): number {
    let total = 0;
    for (const connection of this.#party.connections) total += amountOf(connection);
    return total;
  }

  #reply(id: number, answer: Answer | undefined): void {
    if (answer === undefined) return;
    if (answer.refusal !== undefined) this.#parts.onRefusal(answer.refusal);
    const { chain, clock } = this.#parts;
    const changeCount = chain.cluster.changes.length;
    this.#channel.send(
      Reply.encode({ id, nowMs: Math.floor(clock.nowMs()), changeCount, ...answer }),
    );
  }
}
