/** What the commands that read one snapshot share: the options that choose it, and the read. */

import type { Command } from 'commander';
import type { ReadTransaction } from '../types.js';
import { type ReadOptions, addClientOptions, freshOption, freshnessOf } from './options.js';
import { withDatabase } from './with-database.js';

/** It adds the common options too. */
export function addSnapshotOptions(command: Command): Command {
  return addClientOptions(command.addOption(freshOption()));
}

export function readSnapshot<Result>(
  options: ReadOptions,
  read: (tx: ReadTransaction) => Promise<Result>,
): Promise<Result> {
  return withDatabase(options, (db) => db.read(read, freshnessOf(options)));
}
