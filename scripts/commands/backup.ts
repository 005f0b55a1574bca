/** `veridur backup`: a verified copy of a live cluster's ledger, in one file. */

import type { Command } from 'commander';
import { type ReadOptions, addClientOptions, freshOption } from '../../client/cli/options.js';
import { escapeControls, jsonLine, print } from '../../client/cli/output.js';
import { withSession } from '../../client/cli/with-database.js';
import { cursorAt } from '../../client/cursor.js';
import { toHex } from '../../crypto/bytes.js';
import { runTask } from '../archive/task.js';
import { counted, describeSnapshot, timeOf } from '../archive/wording.js';

export function addBackupCommand(program: Command): void {
  const command = program
    .command('backup')
    .description('copy the ledger from the nodes into a file, verifying all of it')
    .argument('<FILE>', 'it is never overwritten')
    .addOption(freshOption());
  addClientOptions(command).action(backup);
}

async function backup(file: string, options: ReadOptions): Promise<void> {
  const { BackupWriter } = await import('../archive/backup-writer.js');
  const { seeLatest, takeBackup } = await import('../archive/take-backup.js');
  const { snapshot, firstBlock, bytes, clusterId } = await runTask(async (task) => {
    const writer = await BackupWriter.create(task.resources, file);
    return withSession(options, async (session) => {
      if (options.fresh) await seeLatest(session);
      const taken = await takeBackup(task, session, writer);
      return { ...taken, bytes: writer.bytes, clusterId: toHex(session.cluster.id) };
    });
  });

  const { height, keyCount: keys } = snapshot;
  const time = timeOf(snapshot);
  await print(
    options.json
      ? jsonLine({
          file,
          clusterId,
          height,
          cursor: cursorAt(height),
          time,
          keys,
          firstBlock,
          bytes,
        })
      : `wrote ${escapeControls(file)}: ${describeSnapshot(snapshot, firstBlock)}, ${counted(bytes, 'byte')}\n`,
  );
}
