/**
 * Remembers the newest snapshot seen in one cluster, so that a command reads what the last wrote.
 *
 * The memory is an empty file, named by the cursor, which carries its own format version. A command
 * adds its file and then removes the older ones. Commands that run at once thus need no lock, which
 * a killed one could leave behind, and none can replace a newer cursor with its own.
 */

import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toHex } from '../../crypto/bytes.js';
import type { Hash } from '../../crypto/hash.js';
import { heightOfCursor, isCursor } from '../cursor.js';
import { describeSystemError, systemCodeOf } from './disk.js';
import { warn } from './output.js';

export function seenFolder(dir: string, clusterId: Hash): string {
  return join(dir, 'seen', toHex(clusterId));
}

export class SeenStore {
  readonly folder: string;

  constructor(dir: string, clusterId: Hash) {
    this.folder = seenFolder(dir, clusterId);
  }

  newest(): string | undefined {
    try {
      return this.#cursors().at(-1);
    } catch (error) {
      if (!['ENOENT', 'ENOTDIR'].includes(systemCodeOf(error) ?? '')) this.#warn('read', error);
      return undefined;
    }
  }

  remember(cursor: string): void {
    try {
      mkdirSync(this.folder, { recursive: true });
      writeFileSync(join(this.folder, cursor), '');
      for (const older of this.#cursors().slice(0, -1)) {
        rmSync(join(this.folder, older), { force: true });
      }
    } catch (error) {
      this.#warn('write', error);
    }
  }

  /** Oldest first. A later release's cursors, and stray files, are left alone. */
  #cursors(): string[] {
    return readdirSync(this.folder)
      .filter(isCursor)
      .sort((first, second) => heightOfCursor(first) - heightOfCursor(second));
  }

  #warn(verb: 'read' | 'write', error: unknown): void {
    warn(
      `cannot ${verb} ${this.folder} (${describeSystemError(error)}), so reads may miss your last write; read with --fresh`,
    );
  }
}
