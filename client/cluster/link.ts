/** The client's connection to one node: dialled when needed, with requests matched to replies. */

import { VerificationError, decodeOrReject, demand } from '../../crypto/assert.js';
import { type Bytes, toByteString } from '../../crypto/bytes.js';
import type { Cluster, Member } from '../protocol/cluster.js';
import { type Refusal, Reply, Request, type StatusReply } from '../protocol/generated/wire.js';
import type { Cancel, Channel } from '../protocol/ports.js';
import { type ClientPorts, ForeignNodeError } from './ports.js';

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

interface Waiter {
  resolve(reply: Reply): void;
  reject(error: Error): void;
}

/** One connection, from the dial to its close. */
class Connection {
  channel: Channel | undefined;
  readonly waiters = new Map<number, Waiter>();
  readonly greeting = this.expect(GREETING_ID);

  expect(id: number): Promise<Reply> {
    return new Promise((resolve, reject) => this.waiters.set(id, { resolve, reject }));
  }
}

export class Link {
  /** Whether its last greeting, if there has been one, let this client's key in. */
  isAdmitted = false;

  readonly #cluster: Cluster;
  readonly #ports: ClientPorts;
  #connection: Connection | undefined;
  #nextId = GREETING_ID + 1;
  #clockSample: { leadMs: number; baseMs: number } | undefined;
  #silenceMs = SILENCE_MS;
  #cancelSilenceTimer: Cancel | undefined;

  constructor(
    readonly member: Member,
    cluster: Cluster,
    ports: ClientPorts,
  ) {
    this.#cluster = cluster;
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

  /** Connects if need be, and resolves to what the node said first. */
  async open(): Promise<StatusReply> {
    this.#connection ??= this.#dial();
    const { status } = await this.#connection.greeting;
    demand(status !== undefined, 'its greeting is not a status');
    if (toByteString(status.clusterId) !== this.#cluster.id) throw new NoAnswer('foreign');
    this.isAdmitted = status.admitted;
    return status;
  }

  async request(body: Partial<Request>): Promise<Reply> {
    await this.open();
    if (this.#connection?.waiters.size === UNANSWERED_MAX) this.close();
    const connection = this.#connection;
    if (connection?.channel === undefined) throw new NoAnswer('unreachable');
    const id = this.#nextId++;
    const expected = connection.expect(id);
    if (connection.waiters.size === 1) this.#watchForSilence(connection);
    connection.channel.send(
      Request.encode({ ...body, id, partition: this.#cluster.group.partition }),
    );
    const reply = await expected;
    if (reply.refusal !== undefined) throw new NoAnswer(reply.refusal);
    return reply;
  }

  close(): void {
    if (this.#connection) this.#drop(this.#connection, new NoAnswer('unreachable'));
  }

  #clockBaseMs(): number {
    return this.#ports.clock.nowMs() - this.#ports.clock.monotonicMs();
  }

  #dial(): Connection {
    const connection = new Connection();
    this.#watchForSilence(connection);
    this.#ports.transport
      .dial(this.member, {
        onFrame: (frame) => this.#receive(connection, frame),
        onClose: () => this.#drop(connection, new NoAnswer('unreachable')),
      })
      .then(
        (channel) => {
          connection.channel = channel;
          if (connection !== this.#connection) channel.close();
        },
        (error: unknown) => {
          const reason = error instanceof ForeignNodeError ? 'foreign' : 'unreachable';
          this.#drop(connection, new NoAnswer(reason));
        },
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
      this.#clockSample = {
        leadMs: reply.nowMs - this.#ports.clock.nowMs(),
        baseMs: this.#clockBaseMs(),
      };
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
