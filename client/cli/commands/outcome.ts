import type { Command } from 'commander';
import { parseTransactionId } from '../../outcome.js';
import { VeridurError } from '../../protocol/errors.js';
import type { Database, Outcome, Receipt } from '../../types.js';
import { type ClientOptions, addClientOptions } from '../options.js';
import { jsonLine, print } from '../output.js';
import {
  type ReceiptOptions,
  receiptOption,
  requireWritable,
  saveReceipt,
} from '../proofs/proof-file.js';
import { withDatabase } from '../with-database.js';

export function addOutcomeCommand(program: Command): void {
  const command = program
    .command('outcome')
    .description('find out what became of a transaction')
    .argument('<ID>', "the transaction's id, of 80 hex digits")
    .addOption(receiptOption())
    .addHelpText('after', '\nExits 0 if it committed, 3 if it never will, and 6 if it still may.');
  addClientOptions(command).action(printOutcome);
}

async function printOutcome(id: string, options: ClientOptions & ReceiptOptions): Promise<void> {
  parseTransactionId(id);
  requireWritable(options.receipt);
  const found = await withDatabase(options, async (db) => {
    const ended = await fetchOutcome(db, id);
    if (ended.outcome === 'committed')
      await saveReceipt({ id: ended.id, receipt: () => fetchReceipt(db, id) }, options);
    return ended;
  });
  await printVerdict(options.json ? jsonLine(found) : `${describe(found)}\n`, found);
}

/** With its own code, a missing right would exit 3, which here says that it is safe to repeat. */
async function fetchOutcome(db: Database, id: string): Promise<Outcome> {
  try {
    return await db.outcome(id);
  } catch (cause) {
    if (!(cause instanceof VeridurError) || cause.code !== 'UNAUTHORIZED') throw cause;
    throw new VeridurError(
      'OUTCOME_UNKNOWN',
      'do not repeat it yet: the nodes do not answer this key; ask with one that has a right',
      { id, cause },
    );
  }
}

/** Nor may the want of a right to its receipt exit 3. */
async function fetchReceipt(db: Database, id: string): Promise<Receipt> {
  try {
    return await db.receipt(id);
  } catch (cause) {
    if (!(cause instanceof VeridurError)) throw cause;
    throw new Error(
      `transaction ${id} committed, so do not repeat it, but its receipt cannot be had: ${cause.message}`,
      { cause },
    );
  }
}

/** The exit code is the answer too, so a reader that has gone must not turn it into 0. */
async function printVerdict(line: string, { outcome }: Outcome): Promise<void> {
  if (outcome === 'committed') return print(line);
  await Promise.allSettled([print(line)]);
  throw outcome === 'pending'
    ? new VeridurError(
        'OUTCOME_UNKNOWN',
        'do not repeat it yet; ask again, which settles it once it has expired',
      )
    : new VeridurError('REFUSED', 'nothing was written, so it is safe to repeat');
}

function describe({ outcome, height, version, duplicateOf, reason }: Outcome): string {
  switch (outcome) {
    case 'committed':
      if (duplicateOf !== null)
        return `committed at height ${height}, as a duplicate of transaction ${duplicateOf}`;
      return `committed at height ${height}${version === null ? '' : `, version ${version}`}`;
    case 'aborted':
      return `aborted at height ${height}: ${reason}`;
    case 'pending':
      return 'pending: it may still commit';
    case 'never':
      return 'never: it expired without being ordered';
  }
}
