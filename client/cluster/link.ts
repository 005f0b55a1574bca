/** The client's connection to one node or replica: dialled when needed, with requests matched to replies. */

import { VerificationError, decodeOrReject, demand } from '../../crypto/assert.js';
import { type Bytes, toByteString } from '../../crypto/bytes.js';
import type { PublicKey } from '../../crypto/signature.js';
import type { Cluster } from '../protocol/cluster.js';
import {
  type Refusal,
  Reply,
  Request,
  type SignedHeader,
  type StatusReply,
} from '../protocol/generated/wire.js';
import { CLOCK_SKEW_MS_MAX } from '../protocol/limits.js';
import type { Cancel, Channel, ChannelListener } from '../protocol/ports.js';
import { type Member, withChanges } from '../protocol/roster.js';
import { type Moment, ageMs, momentOf } from './moment.js';
import type { ClientPorts } from './ports.js';
import { RoundTrip } from './round-trip.js';

/** A node that owes a reply and sends nothing for this long is dialled afresh. */
const SILENCE_MS = 5000;
const CLOCK_JUMP_MS = 1000;
const GREETING_ID = 0;
/** Far above the client's windows. Only a node that answers some requests and never others gets here. */
const UNANSWERED_MAX = 4096;

/** A node gave no answer, in a way that a correct one might. A lie is a `VerificationError`. */
export class NoAnswer extends Error {
  constructor(readonly reason: `${Refusal}` | 'unreachable' | 'foreign') {
    super(reason);
  }
}

/** What a client knows of the members. Any reply may add to it. */
export interface Knowledge {
  readonly cluster: Cluster;
  learn(changes: readonly SignedHeader[]): void;
}

interface Waiter {
  readonly askedAt: Moment;
  resolve(reply: Reply): void;
  reject(error: Error): void;
}

/** One connection, from the dial to its close. */
class Connection {
  channel: Channel | undefined;
  /** The key that answered. */
  key: PublicKey | undefined;
  /** Settles once the greeting has been checked. */
  opened!: Promise<void>;
  following: Promise<void> | undefined;
  readonly waiters = new Map<number, Waiter>();

  expect(id: number, askedAt: Moment): Promise<Reply> {
    return new Promise((resolve, reject) => this.waiters.set(id, { askedAt, resolve, reject }));
  }
}

export class Link {
  /** Whether its last status, if there has been one, let this client's key in. */
  isAdmitted = false;

  readonly #knowledge: Knowledge;
  readonly #ports: ClientPorts;
  readonly #roundTrip = new RoundTrip();
  #connection: Connection | undefined;
  #isRetired = false;
  #nextId = GREETING_ID + 1;
  #clockSample: { leadMs: number; baseMs: number } | undefined;
  #silenceMs = SILENCE_MS;
  #cancelSilenceTimer: Cancel | undefined;

  constructor(
    readonly member: Member,
    knowledge: Knowledge,
    ports: ClientPorts,
  ) {
    this.#knowledge = knowledge;
    this.#ports = ports;
  }

  /**
   * How far the node's clock was ahead of ours at its last reply. Unknown once ours has been set or
   * the machine has slept, since the one looks just like the other.
   */
  get clockLeadMs(): number | undefined {
    const sample = this.#clockSample;
    return sample && Math.abs(sample.baseMs - this.#clockBaseMs()) < CLOCK_JUMP_MS
      ? sample.leadMs
      : undefined;
  }

  /** Undefined unless it has answered a few times lately. */
  get roundTripMs(): number | undefined {
    return this.#roundTrip.at(this.#ports.clock.monotonicMs());
  }

  /** Connects if need be. */
  open(): Promise<void> {
    if (this.#isRetired) return Promise.reject(new NoAnswer('unreachable'));
    return (this.#connection ??= this.#dial()).opened;
  }

  /** By the time it resolves, the client knows the members who signed any header in the reply. */
  async request(body: Partial<Request>): Promise<Reply> {
    const opened = this.open();
    const connection = this.#connection;
    await opened;
    const reply = await this.#exchange(connection, body);
    if (connection && reply.changeCount > this.#knowledge.cluster.changes.length)
      await this.#follow(connection, reply.changeCount);
    if (reply.refusal !== undefined) throw new NoAnswer(reply.refusal);
    return reply;
  }

  async status(): Promise<StatusReply> {
    const { status } = await this.request({ status: true });
    demand(status !== undefined, 'it answered a request for its status with something else');
    this.isAdmitted = status.admitted;
    return status;
  }

  close(): void {
    if (this.#connection) this.#drop(this.#connection, new NoAnswer('unreachable'));
  }

  /** Its member has been removed, or has another key or address. */
  retire(): void {
    this.#isRetired = true;
    this.close();
  }

  #exchange(connection: Connection | undefined, body: Partial<Request>): Promise<Reply> {
    if (this.#connection?.waiters.size === UNANSWERED_MAX) this.close();
    if (connection?.channel === undefined || connection !== this.#connection)
      throw new NoAnswer('unreachable');
    const id = this.#nextId++;
    const expected = connection.expect(id, momentOf(this.#ports.clock));
    if (connection.waiters.size === 1) this.#watchForSilence(connection);
    const { partition } = this.#knowledge.cluster.group;
    connection.channel.send(Request.encode({ ...body, id, partition }));
    return expected;
  }

  /**
   * Another key at the member's address may be its successor's. The changes that would show this prove
   * themselves, so they are taken from it, and nothing else is.
   */
  async #checkGreeting(connection: Connection, greeting: Promise<Reply>): Promise<void> {
    try {
      const { status, changeCount } = await greeting;
      demand(status !== undefined, 'its greeting is not a status');
      if (toByteString(status.clusterId) !== this.#knowledge.cluster.id)
        throw new NoAnswer('foreign');
      await this.#follow(connection, changeCount);
      if (connection.key !== this.member.key) throw new NoAnswer('foreign');
      this.isAdmitted = status.admitted;
    } catch (error) {
      this.#drop(connection, new NoAnswer('unreachable'));
      const isOthersLie = error instanceof VerificationError && connection.key !== this.member.key;
      throw isOthersLie ? new NoAnswer('foreign') : error;
    }
  }

  async #follow(connection: Connection, changeCount: number): Promise<void> {
    while (changeCount > this.#knowledge.cluster.changes.length) {
      await (connection.following ??= this.#fetchChanges(connection, changeCount).finally(
        () => (connection.following = undefined),
      ));
    }
  }

  /** All are fetched before any is adopted, since those in between may have long since gone. */
  async #fetchChanges(connection: Connection, changeCount: number): Promise<void> {
    let { cluster } = this.#knowledge;
    const known = cluster.changes.length;
    for (let after = known; after < changeCount; after = cluster.changes.length) {
      const { changes, refusal } = await this.#exchange(connection, { changesAfter: after });
      if (refusal !== undefined) throw new NoAnswer(refusal);
      cluster = withChanges(cluster, changes?.headers ?? []);
      demand(cluster.changes.length > after, 'it tells of a change of members that it cannot show');
    }
    this.#knowledge.learn(cluster.changes.slice(known));
  }

  /**
   * A reply that lay unread while this process slept makes the node's clock seem slow. Those of a
   * quorum would have the client sign a transaction that has already expired.
   */
  #sampleClock({ nowMs }: Reply, askedAt: Moment): void {
    const { clock } = this.#ports;
    const baseMs = this.#clockBaseMs();
    const hasJumped = Math.abs(askedAt.nowMs - askedAt.monotonicMs - baseMs) >= CLOCK_JUMP_MS;
    if (hasJumped || ageMs(clock, askedAt) > CLOCK_SKEW_MS_MAX) return;
    this.#clockSample = { leadMs: nowMs - clock.nowMs(), baseMs };
  }

  #clockBaseMs(): number {
    return this.#ports.clock.nowMs() - this.#ports.clock.monotonicMs();
  }

  #dial(): Connection {
    const connection = new Connection();
    const greeting = connection.expect(GREETING_ID, momentOf(this.#ports.clock));
    connection.opened = this.#checkGreeting(connection, greeting);
    this.#watchForSilence(connection);
    const listener: ChannelListener = {
      onFrame: (frame) => this.#receive(connection, frame),
      onClose: () => this.#drop(connection, new NoAnswer('unreachable')),
    };
    this.#ports.transport.dial(this.member, listener, this.#knowledge.cluster.group.partition).then(
      ({ channel, key }) => {
        [connection.channel, connection.key] = [channel, key];
        if (connection !== this.#connection) channel.close();
      },
      () => this.#drop(connection, new NoAnswer('unreachable')),
    );
    return connection;
  }

  #receive(connection: Connection, frame: Bytes): void {
    if (connection !== this.#connection) return;
    try {
      const reply = decodeOrReject(Reply, frame);
      const waiter = connection.waiters.get(reply.id);
      demand(waiter !== undefined, 'it answered a request that was never made');
      connection.waiters.delete(reply.id);
      this.#sampleClock(reply, waiter.askedAt);
      // Other kinds of request wait for blocks, and a greeting for the handshake.
      if (reply.id !== GREETING_ID && (reply.read ?? reply.status))
        this.#roundTrip.note(waiter.askedAt.monotonicMs, this.#ports.clock.monotonicMs());
      this.#watchForSilence(connection);
      waiter.resolve(reply);
    } catch (error) {
      if (!(error instanceof VerificationError)) throw error;
      this.#drop(connection, error);
    }
  }

  /** A connection can die without closing. The wait doubles, so that a slow one gets through. */
  #watchForSilence(connection: Connection): void {
    this.#cancelSilenceTimer?.();
    if (connection.waiters.size === 0) return;
    this.#cancelSilenceTimer = this.#ports.clock.after(this.#silenceMs, () => {
      this.#silenceMs = Math.min(2 * this.#silenceMs, 8 * SILENCE_MS);
      this.#drop(connection, new NoAnswer('unreachable'));
    });
  }

  #drop(connection: Connection, error: Error): void {
    if (connection !== this.#connection) return;
    this.#connection = undefined;
    this.#cancelSilenceTimer?.();
    connection.channel?.close();
    for (const waiter of connection.waiters.values()) waiter.reject(error);
  }
}
