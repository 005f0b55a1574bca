/** Lends a command a database, which carries on from the newest snapshot and members that earlier ones saw. */

import { dirname, join } from 'node:path';
import type { Session } from '../cluster/session.js';
import { openSession } from '../connect.js';
import { cursorAt } from '../cursor.js';
import { SessionDatabase } from '../database.js';
import { CLUSTER_FILE, readClusterFile, resolveDir } from '../files.js';
import type { ConnectOptions, Database } from '../types.js';
import { KnownChanges } from './known-changes.js';
import type { ClientOptions } from './options.js';
import { complain, warn } from './output.js';
import { SeenStore } from './seen-store.js';
import { noteUpToDate, recallUpToDate } from './up-to-date.js';

export function withDatabase<Result>(
  options: ClientOptions,
  work: (db: Database) => Promise<Result>,
): Promise<Result> {
  return withSession(options, (session) => work(new SessionDatabase(session)));
}

export async function withSession<Result>(
  options: ClientOptions & Pick<ConnectOptions, 'onMisbehaviour'>,
  work: (session: Session) => Promise<Result>,
): Promise<Result> {
  const { dir, key, node, timeout: timeoutMs } = options;
  const known = knownChangesOf(options);
  const store = new SeenStore(homeOf(options), known.cluster.id);
  const session = await openSession({
    ...{ dir, cluster: known.cluster.file, key, node, timeoutMs },
    seen: store.newest(),
    onMisbehaviour: (caught) => {
      complain(`${caught.node} was caught lying (${caught.reason}); asking other nodes instead`);
      options.onMisbehaviour?.(caught);
    },
  });
  const heightAtStart = session.seenHeight;
  const recalled = recallUpToDate(store.folder, heightAtStart);
  session.upToDateAt = recalled;
  try {
    return await work(session);
  } finally {
    // A command that fails may have seen something all the same.
    known.remember(session.cluster);
    if (session.seenHeight !== heightAtStart) store.remember(cursorAt(session.seenHeight));
    const { upToDateAt, seenHeight } = session;
    if (upToDateAt && upToDateAt !== recalled) noteUpToDate(store.folder, upToDateAt, seenHeight);
    await session.close();
  }
}

export function knownChangesOf(options: ClientOptions): KnownChanges {
  return new KnownChanges(homeOf(options), readClusterFile(clusterPathOf(options)), warn);
}

export function clusterPathOf({ dir, cluster }: ClientOptions): string {
  return cluster ?? join(resolveDir(dir), CLUSTER_FILE);
}

/** One who names both files may have no DIR, and should not find one made for them. */
function homeOf({ dir, cluster, key }: ClientOptions): string {
  const hasNoUseForDir = dir === undefined && cluster !== undefined && key !== undefined;
  return hasNoUseForDir ? dirname(key) : resolveDir(dir);
}
