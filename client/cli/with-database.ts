/** Lends a command a database, which carries on from the newest snapshot and members that earlier ones saw. */

import { dirname, join } from 'node:path';
import { openSessions } from '../connect.js';
import { SessionDatabase } from '../database.js';
import { CLUSTER_FILE, readClusterFile, resolveDir } from '../files.js';
import { backendOf } from '../partitions/backend.js';
import type { Sessions } from '../partitions/sessions.js';
import type { ConnectOptions, Database } from '../types.js';
import { KnownChanges } from './memory/known-changes.js';
import type { ClientOptions } from './options.js';
import { complain, warn } from './output.js';
import { SeenStore } from './memory/seen-store.js';
import { noteUpToDate, recallUpToDate } from './memory/up-to-date.js';

const REMEMBER_MS = 1000;

export function withDatabase<Result>(
  options: ClientOptions,
  work: (db: Database, sessions: Sessions) => Promise<Result>,
): Promise<Result> {
  return withSessions(options, (sessions) =>
    work(new SessionDatabase(backendOf(sessions)), sessions),
  );
}

export async function withSessions<Result>(
  options: ClientOptions & Pick<ConnectOptions, 'onMisbehaviour'>,
  work: (sessions: Sessions) => Promise<Result>,
): Promise<Result> {
  const { dir, key, node, timeout: timeoutMs } = options;
  const known = knownChangesOf(options);
  const store = new SeenStore(homeOf(options), known.cluster.id, 1 + known.cluster.splits.length);
  const sessions = await openSessions({
    dir,
    cluster: known.cluster.file,
    key,
    node,
    timeoutMs,
    seen: store.newest(),
    onMisbehaviour: (caught) => {
      complain(`${caught.node} was caught lying (${caught.reason}); asking other nodes instead`);
      options.onMisbehaviour?.(caught);
    },
  });
  let remembered = sessions.cursor;
  function remember(): void {
    known.remember(...sessions.all.map(({ cluster }) => cluster));
    if (sessions.cursor !== remembered) store.remember((remembered = sessions.cursor));
  }
  // A gateway or a watch runs for weeks, and may never get to end.
  const remembering = setInterval(remember, REMEMBER_MS).unref();
  const recalled = sessions.all.map((session, partition) => {
    session.upToDateAt = recallUpToDate(store.folder, session.seenHeight, partition);
    return session.upToDateAt;
  });
  try {
    return await work(sessions);
  } finally {
    clearInterval(remembering);
    // A command that fails may have seen something all the same.
    remember();
    for (const [partition, { upToDateAt, seenHeight }] of sessions.all.entries()) {
      if (upToDateAt && upToDateAt !== recalled[partition])
        noteUpToDate(store.folder, upToDateAt, seenHeight, partition);
    }
    await sessions.close();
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
