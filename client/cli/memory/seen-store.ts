/**
 * Remembers the newest snapshot seen in one cluster, so that a command reads what the last wrote.
 *
 * The memory is an empty file, named by the cursor, which carries its own format version. A command
 * adds one that covers its own cursor and all those that it finds, and then removes those. Commands
 * that run at once thus need no lock, which a killed one could leave behind. They may leave several
 * files, each ahead in another partition, and the next command merges them.
 */

import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { itemAt } from '../../../crypto/assert.js';
import type { Hash } from '../../../crypto/hash.js';
import { cursorAt, heightOfCursor, isCursor } from '../../cursor.js';
import { formatPlace, isAnyCursor, laterOf, parsePlace } from '../../partitions/cursor.js';
import { describeSystemError, systemCodeOf } from '../disk.js';
import { warn } from '../output.js';
import { seenFolder } from './folder.js';

export class SeenStore {
  readonly folder: string;
  readonly #partitionCount: number;
  readonly #warnedOf = new Set<'read' | 'write'>();

  constructor(dir: string, clusterId: Hash, partitionCount = 1) {
    this.#partitionCount = partitionCount;
    this.folder = seenFolder(dir, clusterId);
  }

  newest(): string | undefined {
    try {
      const cursors = this.#cursors();
      return cursors.length === 0 ? undefined : this.#merge(cursors);
    } catch (error) {
      if (!['ENOENT', 'ENOTDIR'].includes(systemCodeOf(error) ?? '')) this.#warn('read', error);
      return undefined;
    }
  }

  remember(cursor: string): void {
    try {
      mkdirSync(this.folder, { recursive: true });
      const found = this.#cursors();
      const merged = this.#merge([cursor, ...found]);
      writeFileSync(join(this.folder, merged), '');
      for (const older of found.filter((each) => each !== merged))
        rmSync(join(this.folder, older), { force: true });
    } catch (error) {
      this.#warn('write', error);
    }
  }

  /** Other files are left alone. */
  #cursors(): string[] {
    const count = this.#partitionCount;
    return readdirSync(this.folder).filter((name) =>
      count === 1 ? isCursor(name) : isAnyCursor(name) && name.split('_').length === count,
    );
  }

  /** It spells equal places alike, or two commands could each remove the other's file. */
  #merge(cursors: readonly string[]): string {
    if (this.#partitionCount === 1) return cursorAt(Math.max(...cursors.map(heightOfCursor)));
    const places = cursors.map((cursor) => parsePlace(cursor, this.#partitionCount));
    return formatPlace(places.reduce(laterOf, itemAt(places, 0)));
  }

  #warn(verb: 'read' | 'write', error: unknown): void {
    if (this.#warnedOf.has(verb)) return;
    this.#warnedOf.add(verb);
    warn(
      `cannot ${verb} ${this.folder} (${describeSystemError(error)}), so reads may miss your last write; read with --fresh`,
    );
  }
}
