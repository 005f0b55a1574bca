import type { Command } from 'commander';
import { parseTransactionId } from '../../outcome.js';
import { VeridurError } from '../../protocol/errors.js';
import type { Outcome } from '../../types.js';
import { type ClientOptions, addClientOptions } from '../options.js';
import { jsonLine, print } from '../output.js';
import { withDatabase } from '../with-database.js';

export function addOutcomeCommand(program: Command): void {
  const command = program
    .command('outcome')
    .description('find out what became of a transaction')
    .argument('<ID>', "the transaction's id, of 80 hex digits")
    .addHelpText('after', '\nExits 0 if it committed, 3 if it never will, and 6 if it still may.');
  addClientOptions(command).action(printOutcome);
}

async function printOutcome(id: string, options: ClientOptions): Promise<void> {
  parseTransactionId(id);
  const found = await withDatabase(options, (db) => db.outcome(id));
  await printVerdict(options.json ? jsonLine(found) : `${describe(found)}\n`, found);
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
