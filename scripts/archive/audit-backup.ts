/** Audits the ledger in a backup. It has one state, the last, so a replay needs every block. */

import { type Audited, UnreplayedBlocks } from './audit-result.js';
import type { BackupReader } from './backup-reader.js';
import { Replay, openScratchStore } from './replay.js';
import type { Task } from './task.js';

export async function auditBackup(
  { resources, onProgress }: Task,
  backup: BackupReader,
): Promise<Audited> {
  const { cluster, snapshot } = backup;
  const { firstBlock, rising } = await backup.index(() =>
    onProgress('reading', backup.fractionRead, 1),
  );

  if (firstBlock > 1) {
    const unreplayed = new UnreplayedBlocks(cluster);
    for await (const { blocks } of backup.pieces()) {
      unreplayed.add(blocks);
      onProgress('checking', backup.fractionRead, 1);
    }
    unreplayed.requireSound();
    return { snapshot, firstBlock, firstReplayed: snapshot.height + 1, transactions: 0 };
  }

  const replay = new Replay(cluster, await openScratchStore(resources), 0);
  for await (const block of rising) {
    await replay.add(block);
    onProgress('replaying', replay.height, snapshot.height);
  }
  replay.requireAt(snapshot);
  return { snapshot, firstBlock, firstReplayed: 1, transactions: replay.transactions };
}
