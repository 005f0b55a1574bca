/** Hosts the PBFT replica: feeds it events, and carries out its effects under the save-first rule. */

import { type Batch, payloadId } from '../bft-broadcast/batch.js';
import { decodeMessage, encodeMessage, encodeRecord } from '../bft-broadcast/codec.js';
import type { Effect, Event, Origin } from '../bft-broadcast/contract.js';
import type { LogRecord, Message } from '../bft-broadcast/messages.js';
import { Replica } from '../bft-broadcast/replica.js';
import type { Settings } from '../bft-broadcast/settings.js';
import type { Cluster } from '../client/protocol/cluster.js';
import { executionOf } from '../client/protocol/header.js';
import type { Clock } from '../client/protocol/ports.js';
import { type Submission, verifySubmission } from '../client/protocol/submission.js';
import { itemAt, unlessRejected } from '../crypto/assert.js';
import type { ByteString, Bytes } from '../crypto/bytes.js';
import type { Hash } from '../crypto/hash.js';
import { type Signer, withoutSlowChecks } from '../crypto/signature.js';
import type { Chain } from './chain.js';
import { hasAccess } from './ledger/rules.js';
import type { Network } from './network/network.js';
import { SlowCheckRations } from './slow-check-rations.js';
import type { Journal } from './storage/journal.js';

export interface OrderingParts {
  readonly cluster: Cluster;
  readonly signer: Signer;
  readonly settings: Settings;
  readonly chain: Chain;
  readonly consensusJournal: Journal;
  readonly ledgerJournal: Journal;
  readonly network: Pick<Network, 'send'>;
  readonly clock: Pick<Clock, 'nowMs'>;
  readonly onCertified: () => void;
}

/** A payload that is well formed, and validly signed by a key with access. */
export interface Checked {
  readonly id: Hash;
  readonly payload: Bytes;
  readonly submission: Submission;
}

export class Ordering {
  readonly #parts: OrderingParts;
  readonly #replica: Replica;
  readonly #rations = new SlowCheckRations();
  /** The replica's waiting requests, so that each is verified only once. */
  readonly #waiting = new Map<Hash, Checked>();

  constructor(parts: OrderingParts) {
    this.#parts = parts;
    this.#replica = new Replica(parts.cluster.group, parts.signer, parts.settings);
  }

  get role(): Pick<Replica, 'view' | 'isLeading'> {
    return this.#replica;
  }

  recover(records: readonly LogRecord[]): void {
    const { chain, settings } = this.#parts;
    const executions = chain.lastExecutions(settings.window);
    this.#handle({ type: 'recover', records, certified: chain.certifiedHeight, executions });
  }

  onTick(): void {
    this.#rations.onTick();
    // Its transactions may have expired, or been ordered under another signature.
    for (const { id, submission } of this.#waiting.values())
      if (this.#isSettled(submission)) this.#withdraw(id);
    this.#handle({ type: 'tick' });
  }

  onLink(member: number, isUp: boolean): void {
    this.#handle({ type: 'link', member, isUp });
  }

  onPeerFrame(from: number, frame: Bytes): void {
    const { cluster, clock } = this.#parts;
    const message = unlessRejected(() => decodeMessage(cluster.group, frame));
    if (message === undefined) return;
    if (message.type === 'relay') {
      const checked = this.check(message.payload);
      if (checked !== undefined)
        this.order(checked, { kind: 'member', member: from, isOverdue: message.isOverdue });
      return;
    }
    const event = { type: 'message', from, message } as const;
    this.#carryOut(
      this.#rations.chargeTo(from, () => this.#replica.handle(event, Math.floor(clock.nowMs()))),
    );
  }

  /**
   * No ordinary signer makes a signature that needs the slow path, so none is let in this way. If a
   * faulty leader orders one regardless, certification judges it by the one rule.
   */
  check(payload: Bytes): Checked | undefined {
    const { cluster } = this.#parts;
    const id = payloadId(payload);
    const known = this.#waiting.get(id);
    if (known !== undefined) return known;
    const submission = withoutSlowChecks(() =>
      unlessRejected(() => verifySubmission(cluster.group, payload)),
    );
    if (submission === undefined || !hasAccess(cluster, submission.signer)) return undefined;
    // The payload is a view of its frame, which may be padded far beyond what the quotas count.
    return { id, payload: new Uint8Array(payload), submission };
  }

  /** Returns false if the sender's quota is used up. */
  order(checked: Checked, origin: Origin): boolean {
    const { id, payload, submission } = checked;
    if (this.#isSettled(submission)) return true;
    const request = { id, payload, work: submission.work };
    const effects = this.#replica.handle(
      { type: 'request', request, origin },
      Math.floor(this.#parts.clock.nowMs()),
    );
    const isTaken = this.#replica.isWaiting(id);
    if (isTaken) this.#waiting.set(id, checked);
    this.#carryOut(effects);
    return isTaken;
  }

  #isSettled({ transactions }: Submission): boolean {
    return transactions.every(({ id }) => this.#parts.chain.isSettled(id));
  }

  #withdraw(id: Hash): void {
    if (this.#waiting.delete(id)) this.#handle({ type: 'withdraw', id });
  }

  #handle(event: Event): void {
    this.#carryOut(this.#replica.handle(event, Math.floor(this.#parts.clock.nowMs())));
  }

  /** The one place where what a node has promised gets to disk before anyone can act on it. */
  #carryOut(effects: readonly Effect[]): void {
    const { cluster, consensusJournal } = this.#parts;
    for (const effect of effects) {
      if (effect.type === 'save')
        consensusJournal.set(effect.key as ByteString, encodeRecord(cluster.group, effect.record));
      else if (effect.type === 'forget') consensusJournal.set(effect.key as ByteString, undefined);
      else consensusJournal.whenDurable(() => this.#perform(effect));
    }
  }

  #perform(effect: Exclude<Effect, { type: 'save' | 'forget' }>): void {
    const { chain, cluster, onCertified } = this.#parts;
    switch (effect.type) {
      case 'send':
        return this.#send([effect.to], effect.message);
      case 'broadcast':
        return this.#send(
          cluster.members.flatMap(({ key }, member) =>
            key === this.#parts.signer.publicKey ? [] : member,
          ),
          effect.message,
        );
      case 'execute':
        return this.#execute(effect.sequence, effect.batch);
      case 'certified':
        chain.certify(effect.block);
        return onCertified();
      case 'serveBlocks':
        return this.#send([effect.to], {
          type: 'fetchedBlocks',
          blocks: chain.certifiedBlocks(effect.from),
        });
      case 'diverged':
        throw new Error(
          `this node's block ${effect.sequence} differs from the one that the cluster certified; keep it down, and check its disk and its release`,
        );
    }
  }

  #send(members: readonly number[], message: Message): void {
    const frame = encodeMessage(this.#parts.cluster.group, message);
    for (const member of members) this.#parts.network.send(member, frame);
  }

  #execute(sequence: number, batch: Batch): void {
    const { chain, ledgerJournal } = this.#parts;
    const { header, payloadsTaken, wasImproper } = chain.execute(
      sequence,
      batch,
      this.#submissionsOf(batch),
    );
    // One that the leader put past the block's limit of work is still waiting, and still timed.
    for (const id of batch.payloadIds.slice(0, payloadsTaken)) this.#withdraw(id);
    // A signed header can make a checkpoint stable, after which only the block stands for its batch.
    ledgerJournal.whenDurable(() =>
      this.#handle({ type: 'executed', execution: executionOf(header), wasImproper }),
    );
  }

  *#submissionsOf({ payloads, payloadIds }: Batch): Generator<Submission | undefined> {
    for (const [index, payload] of payloads.entries()) {
      yield (
        this.#waiting.get(itemAt(payloadIds, index))?.submission ??
        unlessRejected(() => verifySubmission(this.#parts.cluster.group, payload))
      );
    }
  }
}
