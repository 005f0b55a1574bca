/**
 * Makes a file's transfers in order, one transaction at a time, and stops at the first that the
 * nodes refuse. Their ids make it safe to run again, so it keeps no record of how far it got.
 */

import { itemAt } from '../../../../crypto/assert.js';
import { VeridurError } from '../../../protocol/errors.js';
import { NOTHING_WRITTEN } from '../../../transaction/decision.js';
import type { Commit, Database } from '../../../types.js';
import { describeLine } from '../../source-line.js';
import type { TransferRow } from './rows.js';

const BATCH_ROWS = 400;

export interface Progress {
  /** The rows that this run made, and those that had been made before. */
  transferred: number;
  duplicates: number;
  /** The newest commit that made any. */
  commit: Commit | undefined;
}

export async function sendRows(db: Database, rows: readonly TransferRow[]): Promise<Progress> {
  const progress: Progress = { transferred: 0, duplicates: 0, commit: undefined };
  try {
    for (let start = 0; start < rows.length; start += BATCH_ROWS) {
      await sendBatch(db, rows.slice(start, start + BATCH_ROWS), progress);
    }
  } catch (error) {
    throw error instanceof VeridurError ? stoppedBy(error, rows, progress) : error;
  }
  return progress;
}

/**
 * The nodes refuse a whole batch for one bad row, and also for a mix of new rows and repeats, as in
 * a file that has grown. Halving it makes the rows before a bad one, and tells repeats from the rest.
 */
async function sendBatch(
  db: Database,
  batch: readonly TransferRow[],
  progress: Progress,
): Promise<void> {
  try {
    const commit = await db.transact((tx) => batch.forEach((row) => tx.transfer(row)));
    progress[commit.duplicate ? 'duplicates' : 'transferred'] += batch.length;
    if (!commit.duplicate) progress.commit = commit;
  } catch (error) {
    const isRefusal = error instanceof VeridurError && error.code === 'REFUSED';
    if (!isRefusal || batch.length === 1) throw error;
    const half = Math.ceil(batch.length / 2);
    await sendBatch(db, batch.slice(0, half), progress);
    await sendBatch(db, batch.slice(half), progress);
  }
}

function stoppedBy(
  error: VeridurError,
  rows: readonly TransferRow[],
  progress: Progress,
): VeridurError {
  const { code, id, message } = error;
  const { place } = itemAt(rows, progress.transferred + progress.duplicates);
  const reason =
    code === 'OUTCOME_UNKNOWN'
      ? 'some rows from here on got no certified answer, and may still commit'
      : message.replace(NOTHING_WRITTEN, '');
  return new VeridurError(
    code,
    `stopped at ${describeLine(place)}: ${reason}. Above that line: ${describeProgress(progress)}. The file is safe to run again`,
    { id, cause: error },
  );
}

export function describeProgress({ transferred, duplicates }: Progress): string {
  return `${transferred} transferred, ${duplicates} already made`;
}
