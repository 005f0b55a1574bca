/** Audits the ledger in a backup. It has one state, the last, so a replay needs every block. */

import { toBytes } from '../../crypto/bytes.js';
import { type Audited, UnreplayedBlocks } from './audit-result.js';
import type { BackupReader } from './backup-reader.js';
import { Replay, openScratchStore } from './replay.js';
import type { Task } from './task.js';
import { TrialBalance } from './trial-balance.js';

export async function auditBackup(
  { resources, onProgress, warn }: Task,
  backup: BackupReader,
): Promise<Audited> {
  const { cluster, snapshot } = backup;
  backup.warnIfSuperseded(warn);
  const { firstBlock, rising } = await backup.index(() =>
    onProgress('reading', backup.fractionRead, 1),
  );

  if (firstBlock > 1) {
    const unreplayed = new UnreplayedBlocks(cluster);
    const books = new TrialBalance();
    for await (const { rows, blocks } of backup.pieces()) {
      for (const { key, value } of rows) if (value !== undefined) books.add(key, toBytes(value));
      unreplayed.add(blocks);
      onProgress('checking', backup.fractionRead, 1);
    }
    unreplayed.requireSound();
    const assets = books.close(snapshot.height);
    return { snapshot, firstBlock, firstReplayed: snapshot.height + 1, transactions: 0, assets };
  }

  const replay = new Replay(cluster, await openScratchStore(resources), 0);
  for await (const block of rising) {
    await replay.add(block);
    onProgress('replaying', replay.height, snapshot.height);
  }
  replay.requireAt(snapshot);
  const { transactions } = replay;
  return { snapshot, firstBlock, firstReplayed: 1, transactions, assets: replay.balanceBooks() };
}
