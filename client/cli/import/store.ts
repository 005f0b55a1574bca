/** Stores a table that has been checked. Storing it again changes nothing. */

import { itemAt } from '../../../crypto/assert.js';
import { encodeKey } from '../../encoding.js';
import { VeridurError } from '../../protocol/errors.js';
import { type Splits, partitionOfKey } from '../../protocol/partitions/splits.js';
import type { Commit, Database, ReadTransaction } from '../../types.js';
import { UnmetCondition, transactIf } from '../ledger/condition.js';
import { unlessRefused } from '../ledger/refusal.js';
import { withRowCount } from '../progress.js';
import { AS_BYTES } from '../ledger/fields.js';
import { describeLine } from '../input/source-line.js';
import { forEachBatch } from './batches.js';
import { type CheckedRows, type Row, quoteKey } from './rows.js';

const ATTEMPTS_MAX = 3;
const LATEST = { ...AS_BYTES, freshness: 'strict' } as const;

export interface Stored {
  written: number;
  /** The rows that were there already. */
  unchanged: number;
  /** The newest commit, if anything was written. */
  commit: Commit | undefined;
}

export async function storeTable(
  db: Database,
  rows: CheckedRows,
  overwrite: boolean,
  splits: Splits = [],
): Promise<Stored> {
  if (!overwrite) await refuseClashes(db, rows, splits);
  const stored: Stored = { written: 0, unchanged: 0, commit: undefined };
  try {
    await workThrough(db, 'writing', rows, splits, async (batch) => {
      const { value: written, ...commit } = await storeBatch(db, batch, overwrite);
      stored.written += written;
      stored.unchanged += batch.length - written;
      if ((commit.version ?? 0) > (stored.commit?.version ?? 0)) stored.commit = commit;
    });
  } catch (error) {
    if (!(error instanceof VeridurError) || stored.written === 0) throw error;
    throw new VeridurError(
      error.code,
      `the import stopped after writing ${stored.written} rows, and is safe to run again: ${error.message}`,
      { id: error.id, cause: error },
    );
  }
  return stored;
}

/** Each batch checks for itself too, but by then the batches before it have been written. */
async function refuseClashes(db: Database, rows: CheckedRows, splits: Splits): Promise<void> {
  // Across partitions this short cut would need them all, where the rows may need only some.
  if (splits.length === 0 && (await isKnownEmpty(db, rows.prefix))) return;
  await workThrough(db, 'comparing', rows, splits, (batch) =>
    transactIf(db, (tx) => rowsToWrite(tx, batch, false)),
  );
}

/** A key may have rights to every row of the file, and yet not to all of the prefix. */
async function isKnownEmpty(db: Database, prefix: string): Promise<boolean> {
  const rows = db.scan({ prefix, limit: 1, ...LATEST });
  const first = await unlessRefused(rows[Symbol.asyncIterator]().next());
  return first !== 'refused' && first.done === true;
}

/**
 * A batch that writes nothing is never certified, so a node that lags could pass old rows off as
 * being there already. Hence the first read in each partition is strict, and the rest follow it.
 */
function workThrough(
  db: Database,
  activity: string,
  rows: CheckedRows,
  splits: Splits,
  work: (batch: readonly Row[]) => Promise<unknown>,
): Promise<void> {
  const firstReads = new Map<number, Promise<unknown>>();
  return withRowCount(activity, rows.count, (addRows) =>
    forEachBatch(rows.read(), splits, async (batch) => {
      const { key } = itemAt(batch, 0);
      const partition = partitionOfKey(splits, encodeKey(key));
      if (!firstReads.has(partition)) firstReads.set(partition, db.get(key, LATEST));
      await firstReads.get(partition);
      await work(batch);
      addRows(batch.length);
    }),
  );
}

/**
 * A batch whose outcome is unknown can be tried again, as most transactions cannot: it reads every
 * key that it writes, so whichever attempt comes second finds nothing to do, or conflicts.
 */
async function storeBatch(
  db: Database,
  batch: readonly Row[],
  overwrite: boolean,
): Promise<Commit & { value: number }> {
  let undecided: VeridurError | undefined;
  for (let attempt = 1; ; attempt++) {
    try {
      return await transactIf(db, async (tx) => {
        const rows = await rowsToWrite(tx, batch, overwrite);
        for (const { key, value } of rows) tx.put(key, value);
        return rows.length;
      });
    } catch (error) {
      if (!(error instanceof VeridurError)) throw error;
      // UNAVAILABLE would promise that nothing was submitted.
      if (error.code === 'UNAVAILABLE') throw undecided ?? error;
      if (error.code !== 'OUTCOME_UNKNOWN' || attempt === ATTEMPTS_MAX) throw error;
      undecided = error;
    }
  }
}

async function rowsToWrite(
  tx: ReadTransaction,
  batch: readonly Row[],
  overwrite: boolean,
): Promise<Row[]> {
  const keys = batch.map(({ key }) => key);
  const values = await tx.getMany(keys, AS_BYTES);
  return batch.filter(({ key, value, place }, index) => {
    const existing = values[index];
    if (existing === undefined) return true;
    if (Buffer.from(value).equals(existing)) return false;
    if (overwrite) return true;
    throw new UnmetCondition(
      'REFUSED',
      `${describeLine(place)}: ${quoteKey(key)} already holds a different value; replace it with --overwrite, or choose another --prefix`,
    );
  });
}
