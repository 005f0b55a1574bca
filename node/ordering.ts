/** Gets requests ordered and executed, by one PBFT replica after another. */

import { type Batch, payloadId } from '../bft-broadcast/batch.js';
import { decodeMessage } from '../bft-broadcast/codec.js';
import type { Origin } from '../bft-broadcast/contract.js';
import { leaderOf } from '../bft-broadcast/messages.js';
import type { Clock } from '../client/protocol/ports.js';
import { type Submission, verifySubmission } from '../client/protocol/submission.js';
import { itemAt, unlessRejected } from '../crypto/assert.js';
import type { Bytes } from '../crypto/bytes.js';
import type { Hash } from '../crypto/hash.js';
import { type PublicKey, withoutSlowChecks } from '../crypto/signature.js';
import { Allowance } from './allowance.js';
import type { Block } from './ledger/execute-block.js';
import { maySubmit } from './ledger/rules.js';
import { type HostParts, ReplicaHost } from './replica-host.js';
import { SlowCheckRations } from './slow-check-rations.js';

/** What each sender may waste with submissions that fail their check. No correct one sends any. */
const WASTE_TERMS = { share: 1 / 50, burstMs: 20 };
const CHECK_MS = 0.25;
const CHECKED_BYTES_PER_MS = 50_000;

export interface OrderingParts extends Omit<HostParts, 'execute'> {
  readonly clock: Clock;
  /** The members that frames can be sent to. */
  readonly linked: ReadonlySet<number>;
  readonly beforeReplica: () => void;
  readonly onHostMessage: (from: number, payload: Bytes) => void;
}

/** A payload that is well formed, and validly signed by a key that may send it. */
export interface Checked {
  readonly id: Hash;
  readonly payload: Bytes;
  readonly submission: Submission;
}

export interface Role {
  readonly epoch: number;
  readonly view: number;
  /** The member that leads the view. */
  readonly leader: number;
  readonly isLeading: boolean;
  readonly isVoter: boolean;
}

export class Ordering {
  readonly #parts: OrderingParts;
  readonly #rations = new SlowCheckRations();
  /** By the key of a member or a listed client. Strangers' submissions are never looked at. */
  readonly #waste = new Map<PublicKey, Allowance>();
  /** The replica's waiting requests, so that each is verified only once and outlives the replica. */
  readonly #waiting = new Map<Hash, Checked & { readonly origin: Origin }>();
  #host: ReplicaHost;
  #restarts = 0;

  constructor(parts: OrderingParts) {
    this.#parts = parts;
    this.#host = this.#createHost();
  }

  get role(): Role {
    const { group, replica, isVoter } = this.#host;
    const { view, isLeading } = replica;
    return { epoch: group.epoch, view, leader: leaderOf(group, view), isLeading, isVoter };
  }

  get claims(): number[] {
    return this.#host.replica.claims;
  }

  get waitingCount(): number {
    return this.#waiting.size;
  }

  /** Replaces the replica: its epoch is over, the chain has jumped, or the node may now vote. */
  restart(): void {
    const restart = ++this.#restarts;
    this.#host.detach();
    this.#parts.ledgerJournal.whenDurable(() => {
      if (restart !== this.#restarts) return;
      this.#host.retire();
      this.#host = this.#createHost();
      for (const member of this.#parts.linked) this.onLink(member, true);
      const waiting = [...this.#waiting.values()];
      this.#waiting.clear();
      for (const request of waiting) this.order(request, request.origin);
    });
  }

  onTick(): void {
    this.#rations.onTick();
    // Its transactions may have expired, or been ordered under another signature.
    for (const { id, submission } of this.#waiting.values())
      if (this.#isSettled(submission)) this.#withdraw(id);
    this.#host.handle({ type: 'tick', isFetchingSnapshot: !this.#parts.wantsOldBlocks() });
  }

  onLink(member: number, isUp: boolean): void {
    this.#host.handle({ type: 'link', member, isUp });
  }

  onPeerFrame(from: number, frame: Bytes): void {
    const message = unlessRejected(() => decodeMessage(this.#host.group, frame));
    if (message === undefined) return;
    if (message.type === 'host') return this.#parts.onHostMessage(from, message.payload);
    if (message.type !== 'relay')
      return this.#rations.chargeTo(from, () =>
        this.#host.handle({ type: 'message', from, message }),
      );
    const checked = this.check(message.payload, itemAt(this.#host.group.members, from));
    if (typeof checked === 'object')
      this.order(checked, { kind: 'member', member: from, isOverdue: message.isOverdue });
  }

  /** Returns undefined if it is invalid, and 'unchecked' if too many of the sender's have been. */
  check(payload: Bytes, sender: PublicKey): Checked | 'unchecked' | undefined {
    if (this.#waste.get(sender)?.isOpen === false) return 'unchecked';
    const checked = this.#verify(payload);
    if (checked !== undefined) return checked;
    const waste = this.#waste.get(sender) ?? new Allowance(this.#parts.clock, WASTE_TERMS);
    waste.charge(CHECK_MS + payload.length / CHECKED_BYTES_PER_MS);
    this.#waste.set(sender, waste);
    return undefined;
  }

  /**
   * No ordinary signer makes a signature that needs the slow path, so none is let in this way. If a
   * faulty leader orders one regardless, certification judges it by the one rule.
   */
  #verify(payload: Bytes): Checked | undefined {
    const { cluster } = this.#parts.chain;
    const id = payloadId(payload);
    const known = this.#waiting.get(id);
    if (known !== undefined) return known;
    const submission = withoutSlowChecks(() =>
      unlessRejected(() => verifySubmission(cluster.group, payload)),
    );
    if (submission === undefined || !maySubmit(cluster, submission)) return undefined;
    // The payload is a view of its frame, which may be padded far beyond what the quotas count.
    return { id, payload: new Uint8Array(payload), submission };
  }

  /** Returns false if the signer's quota is used up. */
  order(checked: Checked, origin: Origin): boolean {
    const { id, payload, submission } = checked;
    if (this.#isSettled(submission)) return true;
    const { work, signer } = submission;
    this.#host.handle({ type: 'request', request: { id, payload, work, signer }, origin });
    const isTaken = this.#host.replica.isWaiting(id);
    if (isTaken && !this.#waiting.has(id))
      this.#waiting.set(id, { id, payload, submission, origin });
    return isTaken;
  }

  #createHost(): ReplicaHost {
    this.#parts.beforeReplica();
    return new ReplicaHost({
      ...this.#parts,
      execute: (sequence, batch) => this.#execute(sequence, batch),
      onCertified: () => {
        if (this.#host.isOver) this.restart();
        this.#parts.onCertified();
      },
    });
  }

  #isSettled({ transactions }: Submission): boolean {
    return transactions.every(({ id }) => this.#parts.chain.isSettled(id));
  }

  #withdraw(id: Hash): void {
    if (this.#waiting.delete(id)) this.#host.handle({ type: 'withdraw', id });
  }

  #execute(sequence: number, batch: Batch): Block {
    const block = this.#parts.chain.execute(sequence, batch, this.#submissionsOf(batch));
    // One that the leader put past the block's limit of work is still waiting, and still timed.
    for (const id of batch.payloadIds.slice(0, block.payloadsTaken)) this.#withdraw(id);
    return block;
  }

  *#submissionsOf({ payloads, payloadIds }: Batch): Generator<Submission | undefined> {
    for (const [index, payload] of payloads.entries()) {
      yield (
        this.#waiting.get(itemAt(payloadIds, index))?.submission ??
        unlessRejected(() => verifySubmission(this.#parts.chain.cluster.group, payload))
      );
    }
  }
}
