import type { Command } from 'commander';
import { encodeRange } from '../../encoding.js';
import { type ClientOptions, addClientOptions } from '../options.js';
import { jsonLine, print } from '../output.js';
import { checkTable } from '../import/rows.js';
import { storeTable } from '../import/store.js';
import { withDatabase } from '../with-database.js';

interface ImportOptions extends ClientOptions {
  keyColumn?: string;
  prefix?: string;
  overwrite?: boolean;
}

export function addImportCommand(program: Command): void {
  const command = program
    .command('import')
    .description('store each row of a CSV file as a JSON object')
    .argument('<FILE>', "UTF-8, separated by commas, with the columns' names first")
    .option('--key-column <NAME>', "the column that holds the keys (default: the row's number)")
    .option('--prefix <P>', 'put this before every key')
    .option('--overwrite', 'replace values that differ from the file');
  addClientOptions(command).action(importFile);
}

async function importFile(path: string, options: ImportOptions): Promise<void> {
  const { keyColumn, prefix = '', overwrite = false } = options;
  encodeRange({ prefix });
  const table = { path, keyColumn, prefix };
  const rows = await checkTable(table);
  await withDatabase(options, async (db) => {
    const { written, unchanged, commit } = await storeTable(db, table, overwrite);
    // A transaction with no writes is sent nowhere, and names the newest snapshot seen.
    const { id, height, cursor } = commit ?? (await db.begin().commit());
    await print(
      options.json
        ? jsonLine({ rows, written, unchanged, id, height, cursor })
        : `imported ${rows} ${rows === 1 ? 'row' : 'rows'} at height ${height}: ${written} written, ${unchanged} already there\n`,
    );
  });
}
