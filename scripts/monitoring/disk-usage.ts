/** How much disk a folder takes, and how much is left for it. */

import { lstat, readdir, statfs } from 'node:fs/promises';
import { join } from 'node:path';
import { systemCodeOf } from '../../client/cli/disk.js';

/** One file at a time, since the node's own writes share the threads that do this. */
export async function usedBytes(path: string): Promise<number> {
  try {
    const entry = await lstat(path);
    if (!entry.isDirectory()) return entry.size;
    let total = 0;
    for (const name of await readdir(path)) total += await usedBytes(join(path, name));
    return total;
  } catch (error) {
    // LevelDB deletes files as it compacts.
    if (systemCodeOf(error) === 'ENOENT') return 0;
    throw error;
  }
}

export async function freeBytes(path: string): Promise<number> {
  const { bavail, bsize } = await statfs(path);
  return bavail * bsize;
}
