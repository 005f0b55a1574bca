/**
 * `seen/CLUSTER_ID/`, where a command leaves what the next one must know. A file's name starts with a
 * letter for its kind and the version of its format: `c` for a cursor, `m` for a change of members,
 * and `u` for a note of being up to date.
 */

import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { toHex } from '../../../crypto/bytes.js';
import type { Hash } from '../../../crypto/hash.js';
import { invalidInput } from '../../protocol/errors.js';
import { describeNewer } from '../../protocol/format.js';
import { systemCodeOf } from '../disk.js';

/** The kinds that cannot be passed over: a command would then believe an old snapshot, or retired members. */
const NEWEST_FORMATS: Partial<Record<string, number>> = { c: 2, m: 1 };

export function seenFolder(dir: string, clusterId: Hash): string {
  return join(dir, 'seen', toHex(clusterId));
}

export function requireKnownFormats(folder: string): void {
  for (const name of namesIn(folder)) {
    const [, kind = '', format] = /^([a-z])(\d+)\./.exec(name) ?? [];
    const newest = NEWEST_FORMATS[kind];
    if (newest === undefined || Number(format) <= newest) continue;
    throw invalidInput(describeNewer(join(folder, name), Number(format), newest));
  }
}

/** Those who go on to read the folder warn if they cannot. */
function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    if (systemCodeOf(error) === undefined) throw error;
    return [];
  }
}
