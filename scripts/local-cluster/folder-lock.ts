/**
 * Keeps a second process off a folder, even if the two would share no store: a replica may have none,
 * and nodes may run different partitions. A pid may be stale or reused, and Node cannot lock a file.
 * LevelDB can, and the system lets go however the process ends.
 */

import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { Level } from 'level';
import { fileError, systemCodeOf } from '../../client/cli/disk.js';
import { invalidInput } from '../../client/protocol/errors.js';

const LOCK_FOLDER = 'lock';

/** Kept from the collector, which would close them. */
const held: Level[] = [];

/** For as long as this process runs. */
export async function lockFolder(
  folder: string,
  role: 'node' | 'replica',
  mayMend = true,
): Promise<void> {
  const path = join(folder, LOCK_FOLDER);
  const lock = new Level(path);
  try {
    await lock.open();
    held.push(lock);
  } catch (error) {
    const cause = (error as Error).cause ?? error;
    if (systemCodeOf(cause) === 'LEVEL_LOCKED') {
      throw invalidInput(
        `${folder} is in use by a running ${role}; stop that one first, or use another folder`,
        error,
      );
    }
    if (!mayMend) throw fileError('write', path, cause);
    // It holds nothing, so a damaged one is no loss.
    await Promise.allSettled([rm(path, { recursive: true, force: true })]);
    await lockFolder(folder, role, false);
  }
}
