/** Builds a node's ledger store from a backup, and puts it in the node's folder once it is whole. */

import { existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { mkdir, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { formatClusterFile } from '../../client/cli/cluster-file.js';
import { writeNewFile } from '../../client/cli/disk.js';
import { CLUSTER_FILE } from '../../client/files.js';
import { toHex } from '../../crypto/bytes.js';
import { storePaths } from '../../node/data-folder.js';
import { claimStore } from '../../node/storage/label.js';
import { DATA_FOLDER } from '../local-cluster/node-folder.js';
import type { BackupReader } from './backup-reader.js';
import { partialPathIn, renameDurably, syncFolder, writing } from './durable-files.js';
import { LedgerStore } from './ledger-store.js';
import { firstBlockOf } from './parts.js';
import type { RestorePlan } from './restore-plan.js';
import type { Task } from './task.js';

const OWNER_ONLY = 0o700;

export interface Restored {
  readonly firstBlock: number;
  /** Where the cluster file that was replaced is now. */
  readonly previousFile: string | undefined;
}

/** It writes no consensus store. That is how the node knows that it cannot trust its memory. */
export async function restoreFolder(
  { resources, onProgress, warn }: Task,
  backup: BackupReader,
  plan: RestorePlan,
): Promise<Restored> {
  const { folder, cluster, member } = plan;
  if (!backup.isOriginOf(plan.found ?? backup.cluster)) backup.warnIfSuperseded(warn);
  const data = join(folder, DATA_FOLDER);
  const partial = partialPathIn(existsSync(data) ? data : folder);
  const { ledger } = storePaths(partial, cluster.group);
  await resources.acquire(
    () => writing(folder, () => mkdir(ledger, { recursive: true, mode: OWNER_ONLY })),
    () => rm(partial, { recursive: true, force: true, maxRetries: 3 }),
  );

  const store = await LedgerStore.open(resources, ledger);
  await store.guard(claimStore(store.journal.store, cluster.group, member.key));
  const writer = store.beginSnapshot(backup.cluster, backup.snapshot);
  for await (const piece of backup.pieces()) {
    writer.add(piece);
    await store.saveIfDue(piece);
    onProgress('restoring', backup.fractionRead, 1);
  }
  writer.install();
  // As the node will, so that a store that cannot be loaded is never put in place. This also stores
  // the changes of members, which the folder's file may lack.
  store.loadChain(cluster);
  await store.save();
  await store.close();

  const previousFile = await resources.acquire(
    () =>
      writing(folder, () => {
        // The cluster file goes first: after a crash between the two, a plain restore ends the job.
        const previous = placeClusterFile(plan);
        mkdirSync(data, { recursive: true, mode: OWNER_ONLY });
        syncFolder(dirname(ledger));
        renameDurably(dirname(ledger), dirname(storePaths(data, cluster.group).ledger));
        syncFolder(folder);
        return previous;
      }),
    () => undefined,
  );
  return { firstBlock: firstBlockOf(writer.cursor), previousFile };
}

/** Returns where it has kept the one that was there. */
function placeClusterFile({ folder, found, cluster }: RestorePlan): string | undefined {
  if (found?.id === cluster.id) return undefined;
  const path = join(folder, CLUSTER_FILE);
  const previous = found && join(folder, `cluster.before-${toHex(cluster.id).slice(0, 8)}.json`);
  if (previous !== undefined) writeNewFile(previous, readFileSync(path, 'utf8'));
  const partial = partialPathIn(folder);
  try {
    writeNewFile(partial, formatClusterFile(cluster.file));
    renameDurably(partial, path);
  } finally {
    rmSync(partial, { force: true });
  }
  return previous;
}
