/** `transfer --file`: nothing is sent until every row has been checked. */

import { toHex } from '../../../../crypto/bytes.js';
import { SessionDatabase } from '../../../database.js';
import type { ClientOptions } from '../../options.js';
import { jsonLine, print } from '../../output.js';
import { withSession } from '../../with-database.js';
import { checkAccounts } from './check.js';
import { readTransfers } from './rows.js';
import { describeProgress, sendRows } from './send.js';

export async function transferFile(path: string, options: ClientOptions): Promise<void> {
  const rows = await readTransfers(path);
  await withSession(options, async (session) => {
    const db = new SessionDatabase(session);
    await checkAccounts(db, toHex(session.settings.signer.publicKey), rows);
    const progress = await sendRows(db, rows);
    const { transferred, duplicates, commit } = progress;
    // A transaction with no writes is sent nowhere, and names the newest snapshot seen.
    const { id, height, cursor } = commit ?? (await db.begin().commit());
    await print(
      options.json
        ? jsonLine({ rows: rows.length, transferred, duplicates, id, height, cursor })
        : `${rows.length} ${rows.length === 1 ? 'row' : 'rows'} done at height ${height}: ${describeProgress(progress)}\n`,
    );
  });
}
