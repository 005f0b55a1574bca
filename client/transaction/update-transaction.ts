/**
 * A transaction that may write: it executes at one node, then has all of them certify its readset
 * (Pedone, Schiper and Armendáriz-Iñigo, algorithm 3).
 */

import { toByteString, toHex } from '../../crypto/bytes.js';
import { TRANSFER_ID_BYTES, encodeTransfer } from '../books/encoding.js';
import type { Session } from '../cluster/session.js';
import type { Submitter } from '../cluster/submitter.js';
import { cursorAt } from '../cursor.js';
import { encodeKey, encodeValue, toText } from '../encoding.js';
import { VeridurError, quote } from '../protocol/errors.js';
import type { Commit, Data, ManualTransaction, TransferOptions } from '../types.js';
import { toCommit } from './decision.js';
import { SnapshotTransaction } from './read-transaction.js';
import type { SnapshotView } from './snapshot-view.js';
import { Workspace } from './workspace.js';

export class UpdateTransaction extends SnapshotTransaction implements ManualTransaction {
  readonly #workspace: Workspace;
  readonly #session: Session;
  readonly #submitter: Submitter;

  constructor(view: SnapshotView, session: Session, submitter: Submitter) {
    const workspace = new Workspace();
    super(view, workspace);
    this.#workspace = workspace;
    this.#session = session;
    this.#submitter = submitter;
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
    if (!this.#workspace.hasWrites) {
      const height = this.height ?? this.#session.seenHeight;
      const cursor = cursorAt(height);
      return { id: null, version: null, height, cursor, duplicate: false, duplicateOf: null };
    }
    const { footprint, bytes } = this.#workspace.finish();
    try {
      return toCommit(await this.#submitter.submit(footprint, bytes), footprint);
    } catch (error) {
      const [transfer] = this.#workspace.transfers;
      if (!transfer || !(error instanceof VeridurError) || error.code !== 'OUTCOME_UNKNOWN')
        throw error;
      const { id, cause } = error;
      throw new VeridurError(
        'OUTCOME_UNKNOWN',
        `transaction ${id ?? ''} got no certified answer and may still commit; it is safe to repeat it with the same transfer id, ${quote(toText(transfer.id))}`,
        { id, cause },
      );
    }
  }
}
