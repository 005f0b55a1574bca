/** The requests that wait to be ordered. Their signers take turns, each within a quota. */

import type { Hash } from '../crypto/hash.js';
import type { Origin, Request } from './contract.js';
import { FairLine } from './fair-line.js';
import { Load, shareOfBatch } from './load.js';
import { BATCH_PAYLOADS_MAX, type Settings } from './settings.js';

const ALL_SIGNERS = 'all';

export interface Waiting {
  readonly request: Request;
  readonly arrivalTick: number;
  readonly isFromClient: boolean;
  /** Its place among all signers' requests. */
  readonly turn: number;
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
  readonly #unproposed = new FairLine<Waiting>();
  /** The others, each with the sequence number of its batch. */
  readonly #proposed = new Map<Waiting, number>();
  #proposedBytes = 0;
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
    // Jumping the queue is charged to the member who asks, or a faulty one would make all urgent.
    const accounts = isOverdue ? this.#reservedRoom(request, origin.member) : this.#room(request);
    if (accounts === undefined) return false;
    const isFromClient = origin.kind === 'client';
    const waiting = known ?? {
      request,
      arrivalTick: tick,
      isFromClient,
      turn: this.#unproposed.takeTurn(request.signer, shareOfBatch(request, this.#settings)),
      timedSinceTick: undefined,
      accounts: [],
    };
    this.#charge(waiting, accounts);
    if (isOverdue) this.#giveTurn(waiting, origin.member);
    if (known !== undefined) return false;
    this.#waiting.set(request.id, waiting);
    this.#unproposed.enter(waiting);
    return true;
  }

  remove(id: Hash): void {
    const waiting = this.#waiting.get(id);
    if (waiting === undefined) return;
    this.#charge(waiting, []);
    this.#waiting.delete(id);
    if (this.isProposed(waiting)) this.#unmarkProposed(waiting);
    else this.#unproposed.leave(waiting);
    this.#urgent.delete(waiting);
    if (this.isEmpty) this.#unproposed.forgetTurns();
  }

  markProposed(ids: readonly Hash[], sequence: number): void {
    for (const id of ids) {
      const waiting = this.#waiting.get(id);
      if (waiting === undefined) continue;
      if (!this.isProposed(waiting)) {
        this.#unproposed.leave(waiting);
        this.#proposedBytes += waiting.request.payload.length;
      }
      this.#proposed.set(waiting, sequence);
      this.#turnServed = Math.max(this.#turnServed, this.#turnOf(waiting));
    }
  }

  /** A request that outlasts its batch was passed over by the host, or another batch won. */
  reopenUpTo(executed: number): void {
    for (const [waiting, sequence] of this.#proposed) {
      if (sequence > executed) continue;
      this.#unmarkProposed(waiting);
      this.#unproposed.enter(waiting);
    }
  }

  /** A new leader has proposed nothing, and has kept nobody waiting. */
  startView(): void {
    this.reopenUpTo(Infinity);
    for (const waiting of this.#waiting.values()) waiting.timedSinceTick = undefined;
  }

  /** What the next batch would hold, and whether that leaves any behind. */
  nextBatch(): { requests: Request[]; isFull: boolean } {
    const { batchBytesMax, batchWorkMax: work, pipelineBytes, pipelineDepth } = this.#settings;
    if (this.#proposedBytes >= pipelineBytes) return { requests: [], isFull: false };
    const bytes = Math.min(batchBytesMax, pipelineBytes / pipelineDepth);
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

  #unmarkProposed(waiting: Waiting): void {
    this.#proposed.delete(waiting);
    this.#proposedBytes -= waiting.request.payload.length;
  }

  *#inOrderOfService(): Generator<Waiting> {
    const urgent = [...this.#urgent.keys()].filter((waiting) => !this.isProposed(waiting));
    yield* urgent.sort((first, second) => this.#turnOf(first) - this.#turnOf(second));
    for (const waiting of this.#unproposed.inOrder) if (!this.#urgent.has(waiting)) yield waiting;
  }

  #turnOf(waiting: Waiting): number {
    return Math.min(...(this.#urgent.get(waiting)?.values() ?? [0]));
  }

  #giveTurn(waiting: Waiting, member: number): void {
    const turns = this.#urgent.get(waiting) ?? new Map<number, number>();
    if (turns.has(member)) return;
    let lastTurn = this.#turnServed;
    for (const others of this.#urgent.values())
      lastTurn = Math.max(lastTurn, others.get(member) ?? 0);
    this.#urgent.set(
      waiting,
      turns.set(member, lastTurn + shareOfBatch(waiting.request, this.#settings)),
    );
  }

  /** The accounts to charge, if they have room. */
  #reservedRoom(request: Request, member: number): string[] | undefined {
    const account = `reserve ${member}`;
    const hasRoom = this.#loadOf(account).hasRoomFor(request, this.#settings.reservedQuota);
    return hasRoom ? [account] : undefined;
  }

  #room(request: Request): string[] | undefined {
    const { senderQuota, allClientsQuota, lightQuota } = this.#settings;
    const account = `signer ${request.signer}`;
    const [own, all] = [this.#loadOf(account), this.#loadOf(ALL_SIGNERS)];
    if (!own.hasRoomFor(request, senderQuota)) return undefined;
    // So k heavy signers settle at a (k+1)th of the room each, and leave as much for a newcomer.
    const isWithinShare =
      all.hasRoomFor(request, allClientsQuota) && own.isBelow(all.roomLeftIn(allClientsQuota));
    const isLight = own.staysWithin(lightQuota, request);
    return isWithinShare || isLight ? [account, ALL_SIGNERS] : undefined;
  }

  #loadOf(account: string): Load {
    return this.#loads.get(account) ?? new Load();
  }

  #charge(waiting: Waiting, accounts: readonly string[]): void {
    for (const account of waiting.accounts) this.#adjust(account, waiting.request, -1);
    for (const account of accounts) this.#adjust(account, waiting.request, 1);
    waiting.accounts = accounts;
  }

  #adjust(account: string, request: Request, times: 1 | -1): void {
    const load = this.#loadOf(account);
    load.add(request, times);
    if (load.count === 0) this.#loads.delete(account);
    else this.#loads.set(account, load);
  }
}
