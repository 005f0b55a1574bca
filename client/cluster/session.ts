/** What one client's reads and writes share: the members, its links to them, and the newest snapshot that it has seen. */

import { LRUCache } from 'lru-cache';
import { demand, itemAt } from '../../crypto/assert.js';
import { type ByteString, type Bytes, toByteString } from '../../crypto/bytes.js';
import type { Signer } from '../../crypto/signature.js';
import { formatAddress } from '../protocol/address.js';
import type { Cluster } from '../protocol/cluster.js';
import { type VeridurError, invalidInput } from '../protocol/errors.js';
import type { SignedHeader } from '../protocol/generated/wire.js';
import { type Header, type Snapshot, verifySnapshot } from '../protocol/header.js';
import { type Member, withChanges } from '../protocol/roster.js';
import type { TransactionId } from '../protocol/transaction.js';
import { ReplicaPool } from '../replicas/replica-pool.js';
import { Heights } from './heights.js';
import { Inquiry, type Question } from './inquiry.js';
import { type Knowledge, Link } from './link.js';
import type { Moment } from './moment.js';
import { Nearness } from './nearness.js';
import { type ClientPorts, randomFraction } from './ports.js';
import { Ranking } from './ranking.js';
import type { Misbehaviour } from './types.js';

/** Replies under load share a few recent headers, and each needs checking only once. */
const SNAPSHOTS_REMEMBERED = 16;
const UNDECIDED_BYTES_MAX = 16 * 2 ** 20;
/** A body's id and place in the map, roughly. */
const UNDECIDED_OVERHEAD_BYTES = 256;

export interface SessionSettings {
  /** As it was known at the start. The session's own `cluster` follows the changes of members. */
  readonly cluster: Cluster;
  readonly signer: Signer;
  readonly timeoutMs: number;
  /** The name of the node or replica to ask first. By default, one at random, and then the nearest. */
  readonly node?: string | undefined;
  readonly seenHeight?: number;
  readonly onMisbehaviour: (misbehaviour: Misbehaviour) => void;
  /** Hears of each block that counts as seen. */
  readonly onSeen?: ((header: Header) => void) | undefined;
}

export class Session implements Knowledge {
  readonly ranking: Ranking;
  readonly heights: Heights;
  /** When the client signed the latest request that has been certified. It has seen all before. */
  upToDateAt: Moment | undefined;
  /** The last version of the newest snapshot that this session has seen. */
  seenVersion = 0;
  /** Watches that are finding their start. What the client writes meanwhile must come after it. */
  readonly startingWatches = new Set<Promise<unknown>>();
  /** The latest transactions that were sent and got no outcome. Their receipts will need them. */
  readonly undecided = new LRUCache<TransactionId, Bytes>({
    maxSize: UNDECIDED_BYTES_MAX,
    sizeCalculation: ({ length }) => UNDECIDED_OVERHEAD_BYTES + length,
  });
  readonly #namedMember: Link | undefined;
  readonly #nearness: Nearness;
  #cluster: Cluster;
  #seenHeight: number;
  #seenTimeMs = 0;
  readonly #snapshots = new Map<ByteString, Snapshot>();
  /** Ends each thing that is waiting, when the session closes. */
  readonly #waiting = new Set<(error: VeridurError) => void>();
  #isClosed = false;

  constructor(
    readonly settings: SessionSettings,
    readonly ports: ClientPorts,
  ) {
    const { cluster, signer, node, seenHeight = 0, onMisbehaviour } = settings;
    const links = cluster.members.map((member) => new Link(member, this, ports));
    const replicas = cluster.replicas
      .filter(({ key }) => key !== signer.publicKey)
      .map((replica) => new Link(replica, this, ports));
    const isNamed = ({ member }: Link): boolean => member.name === node;
    const drawFrom = ({ length }: readonly Link[]): number =>
      length > 0 ? Math.floor(randomFraction(ports) * length) : 0;
    this.#namedMember = links.find(isNamed);
    const first = this.#namedMember ? links.indexOf(this.#namedMember) : drawFrom(links);
    const choice = { preferred: replicas.find(isNamed), turn: drawFrom(replicas) };
    const pool = new ReplicaPool(replicas, ports.clock, choice);
    this.ranking = new Ranking(links, first, pool, onMisbehaviour);
    this.heights = new Heights(this);
    this.#nearness = new Nearness(this, this.#namedMember);
    this.#cluster = cluster;
    this.#seenHeight = seenHeight;
  }

  get cluster(): Cluster {
    return this.#cluster;
  }

  /** The last block of members who have retired. Their keys may since have fallen into any hands. */
  get handoverHeight(): number {
    return this.#cluster.rosters.length === 1 ? 0 : this.#termBase.height;
  }

  /** The block after which today's members sign. */
  get #termBase(): Header {
    const { rosters } = this.#cluster;
    return itemAt(rosters, rosters.length - 1).base;
  }

  /** @throws VerificationError unless they are certified, and follow from those that are known. */
  learn(changes: readonly SignedHeader[]): void {
    const cluster = withChanges(this.#cluster, changes);
    if (cluster === this.#cluster || this.#isClosed) return;
    this.#cluster = cluster;
    this.#snapshots.clear();
    const before = this.ranking.inRosterOrder;
    const links = cluster.members.map(
      (member) =>
        before.find((link) => isSame(link.member, member)) ?? new Link(member, this, this.ports),
    );
    this.ranking.replace(links);
    for (const link of before) if (!links.includes(link)) link.retire();
  }

  /** No transaction that starts from now on may read below this. */
  get seenHeight(): number {
    return Math.max(this.#seenHeight, this.handoverHeight);
  }

  /** A node that has `seenHeight` has reached this ledger time. */
  get seenTimeMs(): number {
    return this.#seenTimeMs;
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  /** The deadline of a call that starts now. */
  deadlineMs(): number {
    return this.ports.clock.monotonicMs() + this.settings.timeoutMs;
  }

  /** Verifies a header, and counts it as seen. */
  see(signed: SignedHeader | undefined): Snapshot {
    demand(signed !== undefined, 'its reply has no header');
    const bytes = toByteString(signed.header);
    let snapshot = this.#snapshots.get(bytes);
    if (snapshot === undefined) {
      snapshot = verifySnapshot(this.#cluster, signed);
      if (this.#snapshots.size === SNAPSHOTS_REMEMBERED) this.#snapshots.clear();
      this.#snapshots.set(bytes, snapshot);
    }
    return this.note(snapshot);
  }

  /** Counts a snapshot as seen. */
  note(snapshot: Snapshot): Snapshot {
    // Retired keys can sign anything within their term, so the block that ended it stands for all.
    const seen = snapshot.height < this.#termBase.height ? this.#termBase : snapshot;
    this.#seenHeight = Math.max(this.#seenHeight, seen.height);
    this.#seenTimeMs = Math.max(this.#seenTimeMs, seen.timeMs);
    this.seenVersion = Math.max(this.seenVersion, seen.lastVersion);
    this.settings.onSeen?.(seen);
    return snapshot;
  }

  /** Counts a height as seen, which another partition's header has shown to be certified. */
  noteHeight(height: number): void {
    this.#seenHeight = Math.max(this.#seenHeight, height);
  }

  /** Whom to ask one question that replicas can answer too. Each call gives the next its turn. */
  readers(): () => readonly Link[] {
    const { ranking } = this;
    if (ranking.replicas.links.length === 0) return () => ranking.best();
    const isNamedFirst = this.#namedMember !== undefined && ranking.best()[0] === this.#namedMember;
    const chosen = isNamedFirst ? [] : ranking.replicas.next();
    return () => ranking.withReplicas(chosen);
  }

  async inquire<Answer>(question: Question<Answer>): Promise<Answer> {
    this.requireOpen();
    const askedMs = this.ports.clock.monotonicMs();
    const inquiry = new Inquiry(question, this.ranking, this.ports);
    inquiry.answer.then(
      () => this.#nearness.note(question, askedMs),
      () => undefined,
    );
    return this.#untilClosed(inquiry.answer, (error) => inquiry.fail(error), question.signal);
  }

  /** Waits for `delayMs`, or until `work` settles if that is sooner. */
  async pause(delayMs: number, work?: Promise<unknown>): Promise<void> {
    this.requireOpen();
    let wake!: () => void;
    const woken = new Promise<void>((resolve) => (wake = resolve));
    const cancel = this.ports.clock.after(delayMs, wake);
    work?.then(wake, wake);
    await this.#untilClosed(woken, wake);
    cancel();
    this.requireOpen();
  }

  requireOpen(): void {
    if (this.#isClosed) throw closedError();
  }

  async close(): Promise<void> {
    if (this.#isClosed) return;
    this.#isClosed = true;
    for (const end of this.#waiting) end(closedError());
    for (const link of this.ranking.withReplicas([])) link.close();
    await this.ports.transport.close();
  }

  async #untilClosed<Result>(
    result: Promise<Result>,
    end: (error: VeridurError) => void,
    signal?: AbortSignal,
  ): Promise<Result> {
    const onAbort = signal && ((): void => end(invalidInput('the call was aborted')));
    if (onAbort) signal.addEventListener('abort', onAbort);
    this.#waiting.add(end);
    try {
      return await result;
    } finally {
      this.#waiting.delete(end);
      if (onAbort) signal.removeEventListener('abort', onAbort);
    }
  }
}

function isSame(first: Member, second: Member): boolean {
  const isAtSamePlace = formatAddress(first.address) === formatAddress(second.address);
  return first.key === second.key && first.name === second.name && isAtSamePlace;
}

function closedError(): VeridurError {
  return invalidInput('the database is closed; call connect() for a new one');
}
