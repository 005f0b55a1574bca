/**
 * A transaction that may write: it executes at one node, then has all of them certify its readset
 * (Pedone, Schiper and Armendáriz-Iñigo, algorithm 3).
 */

import { toHex } from '../../crypto/bytes.js';
import type { Session } from '../cluster/session.js';
import type { Decision, Submitter } from '../cluster/submitter.js';
import { cursorAt } from '../cursor.js';
import { describeKey, encodeKey, encodeValue } from '../encoding.js';
import { type ErrorCode, VeridurError } from '../protocol/errors.js';
import { Verdict } from '../protocol/generated/ledger.js';
import type { Commit, Data, ManualTransaction } from '../types.js';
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

  abort(): void {
    this.end();
  }

  async commit(): Promise<Commit> {
    this.requireActive();
    this.end();
    if (!this.#workspace.hasWrites) {
      const height = this.height ?? this.#session.seenHeight;
      return { id: null, version: null, height, cursor: cursorAt(height) };
    }
    const { footprint, bytes } = this.#workspace.finish();
    return toCommit(await this.#submitter.submit(footprint, bytes));
  }
}

function toCommit({ id: idBytes, verdict, version, cause, height }: Decision): Commit {
  const id = toHex(idBytes);
  const aborted = (code: ErrorCode, reason: string): VeridurError =>
    new VeridurError(code, `nothing was written: ${reason}`, { id });
  switch (verdict) {
    case Verdict.committed:
      return { id, version, height, cursor: cursorAt(height) };
    case Verdict.staleRead:
    case Verdict.forgedRead:
      throw aborted(
        'CONFLICT',
        `${describeKey(cause)} changed after it was read; run the transaction again`,
      );
    case Verdict.staleRange:
      throw aborted(
        'CONFLICT',
        `the rows from ${describeKey(cause)} on changed after they were scanned; run the transaction again`,
      );
    case Verdict.unauthorized:
      throw aborted(
        'UNAUTHORIZED',
        'this key may not write; use one that the cluster file lists under "clients"',
      );
    case Verdict.invalid:
    case Verdict.tooSoon:
    case Verdict.unset:
      throw aborted(
        'INVALID_INPUT',
        'the nodes found the transaction past a limit; use a client of their release',
      );
  }
}
