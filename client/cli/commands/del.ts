import type { Command } from 'commander';
import { encodeKey } from '../../encoding.js';
import { type ClientOptions, addClientOptions } from '../options.js';
import { print } from '../output.js';
import { formatCommit } from '../results.js';
import { withDatabase } from '../with-database.js';

export function addDelCommand(program: Command): void {
  const command = program
    .command('del')
    .description('delete a key, if it is there')
    .argument('<KEY>');
  addClientOptions(command).action(del);
}

async function del(key: string, options: ClientOptions): Promise<void> {
  encodeKey(key);
  await print(formatCommit(await withDatabase(options, (db) => db.del(key)), options));
}
