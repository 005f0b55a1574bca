/** Copies the newest certified snapshot, and the blocks up to it, from the nodes into a file. */

import type { Session } from '../../client/cluster/session.js';
import { Submitter } from '../../client/cluster/submitter.js';
import { VeridurError } from '../../client/protocol/errors.js';
import type { Snapshot } from '../../client/protocol/header.js';
import { faultsTolerated } from '../../crypto/certificate.js';
import { SnapshotCursor } from '../../node/archive/snapshot-cursor.js';
import type { BackupWriter } from './backup-writer.js';
import { NodeArchives, lacksLogRight } from './node-archives.js';
import { firstBlockOf } from './parts.js';
import type { Task } from './task.js';

export interface Taken {
  readonly snapshot: Snapshot;
  readonly firstBlock: number;
}

/** So that a backup which follows holds all that has committed by now. */
export async function seeLatest(session: Session): Promise<void> {
  try {
    await new Submitter(session).seeLatest();
  } catch (error) {
    if (!(error instanceof VeridurError && error.code === 'UNAUTHORIZED')) throw error;
    throw new VeridurError('UNAUTHORIZED', lacksLogRight(session), { cause: error });
  }
}

export async function takeBackup(
  { onProgress, warn }: Task,
  session: Session,
  writer: BackupWriter,
): Promise<Taken> {
  const archives = new NodeArchives(session);
  const { newest, holdings } = await archives.survey();
  const { cluster } = session;
  const { snapshot } = newest;
  const size = cluster.members.length;
  if (size - holdings.length > faultsTolerated(size))
    warn(
      `only ${holdings.length} of ${size} nodes answered, and the others may have newer commits`,
    );

  await writer.begin(cluster, newest.signed);
  let cursor = new SnapshotCursor(cluster, snapshot);
  for (let keys = 0, fetched; (fetched = await archives.partsAfter(cursor));) {
    await writer.add(fetched.items.map(({ part }) => part));
    for (const { rows, next } of fetched.items) {
      keys += rows.length;
      cursor = next;
    }
    if (cursor.position.lowestBlock === undefined)
      onProgress('copying keys', keys, snapshot.keyCount);
    else onProgress('copying blocks', snapshot.height + 1 - firstBlockOf(cursor), snapshot.height);
  }

  if (!cursor.isUsable) {
    throw new VeridurError(
      'PRUNED',
      `no node that answered still has all of the snapshot at height ${snapshot.height}; try again, or give one node a longer --keep-history`,
    );
  }
  const firstBlock = firstBlockOf(cursor);
  if (firstBlock > 1 && archives.unheard.length > 0)
    warn(
      `the blocks before ${firstBlock} are left out, but ${archives.unheard.join(', ')} may have them`,
    );
  await writer.finish();
  return { snapshot, firstBlock };
}
