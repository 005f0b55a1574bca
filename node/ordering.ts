/** Gets requests ordered and executed, by one PBFT replica after another, while the node is a member. */

import { LRUCache } from 'lru-cache';
import { type Batch, payloadId } from '../bft-broadcast/batch.js';
import { decodeMessage } from '../bft-broadcast/codec.js';
import type { Origin } from '../bft-broadcast/contract.js';
import { type Message, type Relay, leaderOf } from '../bft-broadcast/messages.js';
import { TrackRecord } from '../bft-broadcast/state.js';
import type { Cluster } from '../client/protocol/cluster.js';
import { only, partitionsOf } from '../client/protocol/partitions/splits.js';
import type { Clock } from '../client/protocol/ports.js';
import type { Member } from '../client/protocol/roster.js';
import { type Submission, verifySubmission } from '../client/protocol/submission.js';
import { itemAt, unlessRejected } from '../crypto/assert.js';
import type { Bytes } from '../crypto/bytes.js';
import type { Group } from '../crypto/certificate.js';
import type { Hash } from '../crypto/hash.js';
import { type PublicKey, withoutSlowChecks } from '../crypto/signature.js';
import { Allowance } from './allowance.js';
import type { Block } from './ledger/execute-block.js';
import { type HostParts, ReplicaHost } from './replica-host.js';
import type { SlowCheckRations } from './slow-check-rations.js';

/** What each sender may waste with submissions that fail their check. No correct one sends any. */
const WASTE_TERMS = { share: 1 / 50, burstMs: 20 };
const WASTERS_MAX = 10_000;
const CHECK_MS = 0.25;
const CHECKED_BYTES_PER_MS = 50_000;

export interface OrderingParts extends Omit<HostParts, 'execute'> {
  readonly clock: Clock;
  /** The nodes that frames can be sent to. */
  readonly linked: ReadonlySet<PublicKey>;
  readonly rations: SlowCheckRations;
  readonly beforeReplica: () => void;
  readonly onHostMessage: (from: PublicKey, payload: Bytes) => void;
  /** Sees each message before the replica does, with the replica's group and view. */
  readonly observe: (group: Group, view: number, from: number, message: Message) => void;
}

/** A payload that is well formed, and validly signed. */
export interface Checked {
  readonly id: Hash;
  readonly payload: Bytes;
  readonly submission: Submission;
}

/** The member that passed a request on. Its place among the members may differ in the next epoch. */
interface Relayer {
  readonly key: PublicKey;
  readonly isOverdue: boolean;
}

export interface Role {
  readonly epoch: number;
  readonly view: number;
  /** The member that leads the view. Only a member knows. */
  readonly leader: Member | undefined;
  readonly isLeading: boolean;
  readonly isVoter: boolean;
}

export class Ordering {
  readonly #parts: OrderingParts;
  /** By the key of a member or a client. With `max`, room for all would be allocated at the start. */
  readonly #waste = new LRUCache<PublicKey, Allowance>({
    maxSize: WASTERS_MAX,
    sizeCalculation: () => 1,
  });
  /** The replica's waiting requests, so that each is verified only once and outlives the replica. */
  readonly #waiting = new Map<Hash, Checked & { readonly relayer: Relayer | undefined }>();
  /** Undefined while the chain is in an epoch of which this node is no member. */
  #host: ReplicaHost | undefined;
  #restarts = 0;
  readonly #trackRecord = new TrackRecord();

  constructor(parts: OrderingParts) {
    this.#parts = parts;
    this.#host = this.#createHost();
  }

  get hasReplica(): boolean {
    return this.#host !== undefined;
  }

  get isVoter(): boolean {
    return this.#host?.isVoter === true;
  }

  get isLeading(): boolean {
    return this.#host?.replica.isLeading === true;
  }

  get role(): Role {
    const { cluster, term } = this.#parts.chain;
    if (this.#host === undefined)
      return { epoch: term.epoch, view: 0, leader: undefined, isLeading: false, isVoter: false };
    const { group, replica, isVoter } = this.#host;
    const { view, isLeading } = replica;
    const roster = cluster.rosters.findLast((each) => each.group.epoch <= group.epoch);
    const leader = roster?.members[leaderOf(group, view)];
    return { epoch: group.epoch, view, leader, isLeading, isVoter };
  }

  get claims(): number[] {
    return this.#host?.replica.claims ?? [];
  }

  get waitingCount(): number {
    return this.#waiting.size;
  }

  /** Replaces the replica: its epoch is over, the chain has moved without it, or the node may now vote. */
  restart(): void {
    const restart = ++this.#restarts;
    this.#host?.detach();
    this.#parts.ledgerJournal.whenDurable(() => {
      if (restart !== this.#restarts) return;
      this.#host?.retire();
      this.#host = this.#createHost();
      for (const peer of this.#parts.linked) this.onLink(peer, true);
      const waiting = [...this.#waiting.values()];
      this.#waiting.clear();
      for (const request of waiting) this.order(request, request.relayer);
    });
  }

  onTick(): void {
    const { authority } = this.#parts.chain;
    // Its transactions may have expired, or been ordered under another signature. Or its signer has
    // lost its rights, and the leader is not to be blamed for turning it away.
    for (const { id, submission } of this.#waiting.values())
      if (this.#isSettled(submission) || !authority.maySubmit(submission)) this.#withdraw(id);
    this.#host?.handle({ type: 'tick', isFetchingSnapshot: this.#parts.isFetchingSnapshot() });
  }

  onLink(peer: PublicKey, isUp: boolean): void {
    const member = this.#placeOf(peer);
    if (member >= 0) this.#host?.handle({ type: 'link', member, isUp });
  }

  /** From any key at all. Only the members of its epoch are heard by the replica. */
  onPeerFrame(peer: PublicKey, frame: Bytes): void {
    const { chain, rations, onHostMessage, observe } = this.#parts;
    const group = this.#host?.group ?? chain.cluster.group;
    const message = unlessRejected(() => decodeMessage(group, frame));
    if (message === undefined) return;
    if (message.type === 'host') return onHostMessage(peer, message.payload);
    if (message.type === 'relay') return this.#onRelay(peer, message);
    const from = this.#placeOf(peer);
    if (from < 0) return;
    rations.chargeTo(peer, () => {
      observe(group, this.#host?.replica.view ?? 0, from, message);
      this.#host?.handle({ type: 'message', from, message });
    });
  }

  /** A node that is about to become a member has requests of its own, and can pass on no others. */
  #onRelay(key: PublicKey, { payload, isOverdue }: Relay): void {
    const isMember = this.#placeOf(key) >= 0;
    if (!this.hasReplica || !(isMember || this.#parts.chain.authority.isMember(key))) return;
    const checked = this.check(payload, key);
    if (typeof checked === 'object' && (isMember || checked.submission.signer === key))
      this.order(checked, { key, isOverdue });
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
    if (submission === undefined || !isFor(cluster, submission)) return undefined;
    // The payload is a view of its frame, which may be padded far beyond what the quotas count.
    return { id, payload: new Uint8Array(payload), submission };
  }

  /** Returns false if it is not taken, most likely because the signer's quota is used up. */
  order({ id, payload, submission }: Checked, relayer?: Relayer): boolean {
    if (this.#isSettled(submission)) return true;
    if (this.#host === undefined || !this.#parts.chain.authority.maySubmit(submission))
      return false;
    const { work, signer } = submission;
    const origin = this.#originOf(relayer);
    this.#host.handle({ type: 'request', request: { id, payload, work, signer }, origin });
    const isTaken = this.#host.replica.isWaiting(id);
    if (isTaken && !this.#waiting.has(id))
      this.#waiting.set(id, { id, payload, submission, relayer });
    return isTaken;
  }

  orderOwn(payload: Bytes): void {
    const checked = this.#verify(payload);
    if (checked !== undefined) this.order(checked);
  }

  #originOf(relayer: Relayer | undefined): Origin {
    const member = relayer === undefined ? -1 : this.#placeOf(relayer.key);
    if (relayer === undefined || member < 0) return { kind: 'client' };
    return { kind: 'member', member, isOverdue: relayer.isOverdue };
  }

  /** Among the replica's other members, or else -1. */
  #placeOf(peer: PublicKey): number {
    if (peer === this.#parts.signer.publicKey) return -1;
    return this.#host?.group.members.indexOf(peer) ?? -1;
  }

  #createHost(): ReplicaHost | undefined {
    const { chain, signer, beforeReplica, onCertified } = this.#parts;
    beforeReplica();
    const { group } = itemAt(chain.cluster.rosters, chain.term.roster);
    if (!group.members.includes(signer.publicKey)) return undefined;
    const parts: HostParts = {
      ...this.#parts,
      execute: (sequence, batch) => this.#execute(sequence, batch),
      onCertified: () => {
        if (this.#host?.isOver) this.restart();
        onCertified();
      },
    };
    return new ReplicaHost(parts, this.#trackRecord);
  }

  #isSettled({ transactions }: Submission): boolean {
    return transactions.every(({ id }) => this.#parts.chain.isSettled(id));
  }

  #withdraw(id: Hash): void {
    if (this.#waiting.delete(id)) this.#host?.handle({ type: 'withdraw', id });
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

/** A transaction that concerns only other partitions would never get an outcome here. */
function isFor({ splits, group }: Cluster, { transactions }: Submission): boolean {
  if (splits.length === 0) return true;
  return transactions.every((transaction) => {
    const partitions = partitionsOf(splits, transaction);
    return partitions === 0 || (partitions & only(group.partition)) !== 0;
  });
}
