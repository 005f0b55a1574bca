/**
 * A transaction that may write: it executes at one node, then has all of them certify its readset
 * (Pedone, Schiper and Armendáriz-Iñigo, algorithm 3).
 */

import { toByteString, toHex } from '../../crypto/bytes.js';
import { TRANSFER_ID_BYTES, encodeTransfer } from '../books/encoding.js';
import type { Session } from '../cluster/session.js';
import type { Committer, Decision } from '../cluster/submitter.js';
import { encodeKey, encodeValue, toText } from '../encoding.js';
import { VeridurError, quote } from '../protocol/errors.js';
import type { Footprint } from '../protocol/transaction.js';
import type {
  Commit,
  Data,
  ManualTransaction,
  TransactionOptions,
  TransferOptions,
} from '../types.js';
import { emptyCommit, toCommit } from './decision.js';
import { SnapshotTransaction } from './read-transaction.js';
import type { View } from './snapshot-view.js';
import { Workspace } from './workspace.js';

export class UpdateTransaction extends SnapshotTransaction implements ManualTransaction {
  readonly #view: View;
  readonly #isolation: TransactionOptions['isolation'];
  readonly #workspace: Workspace;
  readonly #session: Session;
  readonly #submitter: Committer;
  readonly #onDecision: ((decision: Decision, footprint: Footprint) => void) | undefined;

  constructor(
    view: View,
    session: Session,
    submitter: Committer,
    { isolation }: TransactionOptions = {},
    onDecision?: (decision: Decision, footprint: Footprint) => void,
  ) {
    const workspace = new Workspace();
    super(view, workspace);
    this.#view = view;
    this.#isolation = isolation;
    this.#workspace = workspace;
    this.#session = session;
    this.#submitter = submitter;
    this.#onDecision = onDecision;
  }

  put(key: Data, value: Data): void {
    this.requireActive();
    const treeKey = encodeKey(key);
    this.#workspace.write(treeKey, encodeValue(value, treeKey));
  }

  del(key: Data): void {
    this.requireActive();
    this.#workspace.write(encodeKey(key), undefined);
  }

  transfer(options: TransferOptions): string {
    this.requireActive();
    const { randomBytes } = this.#session.ports;
    const newId = (): string => toHex(toByteString(randomBytes(TRANSFER_ID_BYTES)));
    const transfer = encodeTransfer(options, newId);
    this.#workspace.transfer(transfer);
    return toText(transfer.id);
  }

  abort(): void {
    this.end();
  }

  async commit(): Promise<Commit> {
    this.requireActive();
    this.end();
    if (!this.#workspace.hasWrites)
      return emptyCommit(
        this.height ?? this.#session.seenHeight,
        this.cursor ?? this.#submitter.cursor,
      );
    // One that has read nothing has no snapshot, and might as well have begun just now.
    if (this.#isolation === 'snapshot' && this.height !== undefined) {
      const unread = this.#workspace.dependOnWritesOnly();
      const found = unread.length > 0 ? await this.#view.get(unread) : undefined;
      for (const key of unread) this.#workspace.noteRead(key, found?.rows.get(key));
    }
    const { footprint, bytes } = this.#workspace.finish(this.#session.cluster.splits);
    try {
      const decision = await this.#submitter.submit(footprint, bytes);
      this.#onDecision?.(decision, footprint);
      return toCommit(decision, footprint);
    } catch (error) {
      const [transfer] = this.#workspace.transfers;
      if (!transfer || !(error instanceof VeridurError) || error.code !== 'OUTCOME_UNKNOWN')
        throw error;
      const { id, cause } = error;
      throw new VeridurError(
        'OUTCOME_UNKNOWN',
        `transaction ${id ?? ''} got no certified answer and may still commit; it is safe to repeat it with the same transfer id, ${quote(toText(transfer.id))}, or ask "veridur outcome ${id ?? ''}"`,
        { id, cause },
      );
    }
  }
}
