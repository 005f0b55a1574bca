/** Lends a command a database, which carries on from the newest snapshot that earlier ones saw. */

import { dirname, join } from 'node:path';
import { connect } from '../connect.js';
import { CLUSTER_FILE, readClusterFile, resolveDir } from '../files.js';
import type { Database } from '../types.js';
import type { ClientOptions } from './options.js';
import { complain } from './output.js';
import { SeenStore } from './seen-store.js';

export async function withDatabase<Result>(
  options: ClientOptions,
  work: (db: Database) => Promise<Result>,
): Promise<Result> {
  const { dir, cluster, key, node, timeout: timeoutMs } = options;
  const { id } = readClusterFile(cluster ?? join(resolveDir(dir), CLUSTER_FILE));
  const store = new SeenStore(homeOf(options), id);
  const db = await connect({
    ...{ dir, cluster, key, node, timeoutMs },
    seen: store.newest(),
    onMisbehaviour: ({ node: liar, reason }) =>
      complain(`${liar} was caught lying (${reason}); asking other nodes instead`),
  });
  const cursorAtStart = db.cursor;
  try {
    return await work(db);
  } finally {
    // A command that fails may have seen something all the same.
    if (db.cursor !== cursorAtStart) store.remember(db.cursor);
    await db.close();
  }
}

/** One who names both files may have no DIR, and should not find one made for them. */
function homeOf({ dir, cluster, key }: ClientOptions): string {
  const hasNoUseForDir = dir === undefined && cluster !== undefined && key !== undefined;
  return hasNoUseForDir ? dirname(key) : resolveDir(dir);
}
