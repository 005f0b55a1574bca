/** The requests that wait to be ordered, oldest first, within a quota for each sender. */

import type { Hash } from '../crypto/hash.js';
import type { Origin, Request } from './contract.js';
import { BATCH_PAYLOADS_MAX, type Quota, type Settings } from './settings.js';

/** A running total of requests. */
export class Load {
  count = 0;
  bytes = 0;
  work = 0;

  hasRoomFor({ payload, work }: Request, quota: Quota): boolean {
    if (this.count === 0) return true;
    return (
      this.count < quota.count &&
      this.bytes + payload.length <= quota.bytes &&
      this.work + work <= quota.work
    );
  }

  add({ payload, work }: Request, times: 1 | -1 = 1): void {
    this.count += times;
    this.bytes += times * payload.length;
    this.work += times * work;
  }
}

export interface Waiting {
  readonly request: Request;
  readonly arrivalTick: number;
  readonly isFromClient: boolean;
  /** When this replica began to time it, in this view. */
  timedSinceTick: number | undefined;
  /** The accounts that it counts against. */
  accounts: readonly string[];
}

export class RequestPool {
  readonly #settings: Settings;
  readonly #waiting = new Map<Hash, Waiting>();
  readonly #loads = new Map<string, Load>();
  /** Those in no batch of this view. */
  #unproposed = new Set<Waiting>();
  /** The others, each with the sequence number of its batch. */
  readonly #proposed = new Map<Waiting, number>();
  /**
   * Those that a member has called overdue go first, in the order of their turns. A member's turns
   * are spaced by the share of a batch that each of its requests takes, so that one member's large
   * requests cannot hold up another's. A request has a turn from each caller, and takes the first.
   */
  readonly #urgent = new Map<Waiting, Map<number, number>>();
  #turnServed = 0;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  has(id: Hash): boolean {
    return this.#waiting.has(id);
  }

  get isEmpty(): boolean {
    return this.#waiting.size === 0;
  }

  oldestFirst(): Iterable<Waiting> {
    return this.#waiting.values();
  }

  isProposed(waiting: Waiting): boolean {
    return this.#proposed.has(waiting);
  }

  /** Returns whether the request is new here and there was room for it. */
  add(request: Request, origin: Origin, tick: number): boolean {
    const known = this.#waiting.get(request.id);
    const isOverdue = origin.kind === 'member' && origin.isOverdue;
    if (known !== undefined && !isOverdue) return false;
    if (known !== undefined && isOverdue && this.#urgent.has(known)) {
      this.#giveTurn(known, origin.member);
      return false;
    }
    const quotas = this.#quotasFor(origin);
    for (const [account, quota] of quotas) {
      if (this.#loads.get(account)?.hasRoomFor(request, quota) === false) return false;
    }
    const isFromClient = origin.kind === 'client';
    const waiting = known ?? {
      request,
      arrivalTick: tick,
      isFromClient,
      timedSinceTick: undefined,
      accounts: [],
    };
    // Jumping the queue is charged to the member who asks, or a faulty one would make all urgent.
    this.#charge(waiting, [...quotas.keys()]);
    if (isOverdue) this.#giveTurn(waiting, origin.member);
    if (known !== undefined) return false;
    this.#waiting.set(request.id, waiting);
    this.#unproposed.add(waiting);
    return true;
  }

  remove(id: Hash): void {
    const waiting = this.#waiting.get(id);
    if (waiting === undefined) return;
    this.#charge(waiting, []);
    this.#waiting.delete(id);
    this.#unproposed.delete(waiting);
    this.#proposed.delete(waiting);
    this.#urgent.delete(waiting);
  }

  markProposed(ids: readonly Hash[], sequence: number): void {
    for (const id of ids) {
      const waiting = this.#waiting.get(id);
      if (waiting === undefined) continue;
      this.#unproposed.delete(waiting);
      this.#proposed.set(waiting, sequence);
      this.#turnServed = Math.max(this.#turnServed, this.#turnOf(waiting));
    }
  }

  /** A request that outlasts its batch was passed over by the host, or another batch won. */
  reopenUpTo(executed: number): void {
    for (const [waiting, sequence] of this.#proposed) {
      if (sequence > executed) continue;
      this.#proposed.delete(waiting);
      this.#unproposed.add(waiting);
    }
  }

  /** A new leader has proposed nothing, and has kept nobody waiting. */
  startView(): void {
    this.#proposed.clear();
    this.#unproposed = new Set(this.#waiting.values());
    for (const waiting of this.#unproposed) waiting.timedSinceTick = undefined;
  }

  /** What the next batch would hold, and whether that leaves any behind. */
  nextBatch(): { requests: Request[]; isFull: boolean } {
    const { batchBytesMax: bytes, batchWorkMax: work } = this.#settings;
    const quota = { count: BATCH_PAYLOADS_MAX, bytes, work };
    const load = new Load();
    const requests: Request[] = [];
    for (const { request } of this.#inOrderOfService()) {
      if (!load.hasRoomFor(request, quota)) return { requests, isFull: true };
      load.add(request);
      requests.push(request);
    }
    return { requests, isFull: false };
  }

  *#inOrderOfService(): Generator<Waiting> {
    const urgent = [...this.#urgent.keys()].filter((waiting) => this.#unproposed.has(waiting));
    yield* urgent.sort((first, second) => this.#turnOf(first) - this.#turnOf(second));
    for (const waiting of this.#unproposed) if (!this.#urgent.has(waiting)) yield waiting;
  }

  #turnOf(waiting: Waiting): number {
    return Math.min(...(this.#urgent.get(waiting)?.values() ?? [0]));
  }

  #giveTurn(waiting: Waiting, member: number): void {
    const turns = this.#urgent.get(waiting) ?? new Map<number, number>();
    if (turns.has(member)) return;
    const { payload, work } = waiting.request;
    const { batchBytesMax, batchWorkMax } = this.#settings;
    const share = Math.max(
      1 / BATCH_PAYLOADS_MAX,
      payload.length / batchBytesMax,
      work / batchWorkMax,
    );
    let lastTurn = this.#turnServed;
    for (const others of this.#urgent.values())
      lastTurn = Math.max(lastTurn, others.get(member) ?? 0);
    this.#urgent.set(waiting, turns.set(member, lastTurn + share));
  }

  #quotasFor(origin: Origin): Map<string, Quota> {
    const { senderQuota, allClientsQuota, reservedQuota } = this.#settings;
    const quotas = new Map<string, Quota>();
    if (origin.kind === 'client')
      return quotas.set(`client ${origin.key}`, senderQuota).set('clients', allClientsQuota);
    if (origin.isOverdue) return quotas.set(`reserve ${origin.member}`, reservedQuota);
    return quotas.set(`member ${origin.member}`, senderQuota);
  }

  #charge(waiting: Waiting, accounts: readonly string[]): void {
    for (const account of waiting.accounts) this.#adjust(account, waiting.request, -1);
    for (const account of accounts) this.#adjust(account, waiting.request, 1);
    waiting.accounts = accounts;
  }

  #adjust(account: string, request: Request, times: 1 | -1): void {
    const load = this.#loads.get(account) ?? new Load();
    load.add(request, times);
    if (load.count === 0) this.#loads.delete(account);
    else this.#loads.set(account, load);
  }
}
