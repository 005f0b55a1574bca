/** Serves one client's connection: its reads from this node alone, its submissions through PBFT. */

import { Activity, Refusal, Reply, Request } from '../client/protocol/generated/wire.js';
import {
  BLOCK_WAIT_MS,
  CHANGES_SENT_MAX,
  CLOCK_SKEW_MS_MAX,
  LIFETIME_MS_MAX,
  REPLY_BYTES_MAX,
} from '../client/protocol/limits.js';
import type { Channel, Clock } from '../client/protocol/ports.js';
import type { TransactionId } from '../client/protocol/transaction.js';
import { decodeOrReject, unlessRejected } from '../crypto/assert.js';
import { type ByteString, type Bytes, toBytes, toByteString } from '../crypto/bytes.js';
import type { PublicKey } from '../crypto/signature.js';
import type { Allowance } from './allowance.js';
import type { Chain } from './chain.js';
import type { LockTable } from './locks/lock-table.js';
import type { Ordering } from './ordering.js';
import { type Answer, type Question, type Questions, memoryOf } from './questions/questions.js';
import type { NodeState } from './services.js';
import type { SlowLane } from './slow-lane.js';

const GREETING_ID = 0;
/** Room for the longest. A request that waits keeps its whole frame, padding and all. */
const QUESTION_BYTES_MAX = 2 ** 20 + 2 ** 14;
const PARKED_MAX = 256;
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
  readonly isBackfilling: () => boolean;
}

/** One client's key, or all strangers. */
export interface Party {
  /** They share its bounds. */
  readonly connections: Set<ClientConnection>;
  /** For answers that had to wait. The network's time shares see only the handling of frames. */
  readonly lateWork: Allowance;
}

export interface ConnectionParts extends ServiceParts {
  readonly questions: Questions;
  readonly slowLane: SlowLane;
  readonly locks: LockTable;
  /** A request has come that depends on the newest certificate. */
  readonly onDemand: () => void;
  readonly onRefusal: (refusal: Refusal) => void;
}

export class ClientConnection {
  readonly #parts: ConnectionParts;
  readonly #channel: Channel;
  readonly #party: Party;
  readonly #parked = new Set<{ id: number; question: Question; bytes: number; untilMs: number }>();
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
    this.#reply(GREETING_ID, this.#status({ isGreeting: true }));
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
      const { id, question, bytes, untilMs } = parked;
      if (this.#mustWait(question) && clock.monotonicMs() < untilMs) continue;
      if (!lateWork.isOpen) return;
      this.#parked.delete(parked);
      this.#parkedBytes -= bytes;
      lateWork.spendOn(() => this.#reply(id, this.#respond(id, question)));
    }
  }

  /** Returns undefined if the answer has to wait. */
  #answer(request: Request, frameBytes: number): Answer | undefined {
    const { id, partition, status, changesAfter, submission } = request;
    const { chain, clock, activity, questions } = this.#parts;
    if (partition !== chain.cluster.group.partition) return { refusal: Refusal.malformed };
    if (status) return this.#status({ isGreeting: false });
    if (changesAfter !== undefined) return this.#changes(changesAfter);
    if (activity() === Activity.retired) return { refusal: Refusal.behind };
    this.#parts.onDemand();
    if (submission !== undefined) return this.#submit(id, submission);
    if (request.lock !== undefined) {
      this.#lock(id, toByteString(request.lock));
      return undefined;
    }
    if (request.unlock !== undefined) {
      this.#parts.locks.release(this.key, this, request.unlock);
      return { lock: { ticket: 0 } };
    }
    const question =
      frameBytes > QUESTION_BYTES_MAX ? undefined : questions.from(this.key, request);
    if (question === undefined) return { refusal: Refusal.malformed };
    if (!this.#mustWait(question) || !this.isAdmitted) return this.#respond(id, question);

    const isFull =
      this.#parked.size >= PARKED_MAX ||
      this.#total((each) => each.#parkedBytes) >= PARKED_BYTES_MAX;
    if (isFull) return { refusal: Refusal.behind };
    const bytes = memoryOf(request, frameBytes);
    this.#parked.add({ id, question, bytes, untilMs: clock.monotonicMs() + BLOCK_WAIT_MS });
    this.#parkedBytes += bytes;
    return undefined;
  }

  /** A client that has seen a snapshot elsewhere is seldom more than a moment ahead of this node. */
  #mustWait({ height, isWorthWaiting }: Question): boolean {
    return height > this.#parts.chain.certifiedHeight || isWorthWaiting?.() === true;
  }

  #status({ isGreeting }: { isGreeting: boolean }): Answer {
    const { chain, state } = this.#parts;
    const { epoch, view, isLeading: leader, activity, links, evidence } = state();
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
        firstBlock: chain.blocks.tip.firstBlock,
        firstSnapshot: chain.blocks.tip.firstSnapshot,
        evidence: isGreeting ? [] : evidence,
      },
    };
  }

  #changes(known: number): Answer {
    if (this.#isBackedUp()) return { refusal: Refusal.busy };
    const { changes } = this.#parts.chain.cluster;
    return { changes: { headers: changes.slice(known, known + CHANGES_SENT_MAX) } };
  }

  #respond(id: number, { height, isSlow, answer }: Question): Answer | undefined {
    // The block that the client has seen, and this node has not, may be the one that lets it in.
    if (height > this.#parts.chain.certifiedHeight) return { refusal: Refusal.behind };
    if (!this.isAdmitted) return { refusal: Refusal.unauthorized };
    const answerNow = (): Answer => (this.#isBackedUp() ? { refusal: Refusal.busy } : answer());
    if (!isSlow()) return answerNow();
    const isTaken = this.#parts.slowLane.offer(this.key, () => {
      if (this.#party.connections.has(this)) this.#reply(id, answerNow());
    });
    return isTaken ? undefined : { refusal: Refusal.busy };
  }

  #lock(id: number, key: ByteString): void {
    const reply = (answer: Answer): void => this.#reply(id, answer);
    this.#parts.locks.request({ key, client: this.key, connection: this, ticket: id, reply });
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
