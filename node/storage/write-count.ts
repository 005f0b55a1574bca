/**
 * How many writes a store has finished, in a small file beside LevelDB's. To LevelDB, a log that has
 * lost its tail looks like one whose last write never finished, and a node would forget its votes.
 *
 * The count is written after each sync and is not synced itself. So it may lag, but never leads.
 */

import { closeSync, constants, existsSync, openSync, readFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { NO_BYTES } from '../../crypto/bytes.js';
import { withChecksum, withoutChecksum } from './checksum.js';

const FILE = 'WRITES';
const COUNT_BYTES = 8;

export class WriteCount {
  readonly #descriptor: number;

  /** Whether a store has ever been opened in this folder. */
  static existsIn(folder: string): boolean {
    return existsSync(join(folder, FILE));
  }

  constructor(folder: string) {
    this.#descriptor = openSync(join(folder, FILE), constants.O_RDWR | constants.O_CREAT);
  }

  read(): bigint {
    const count = withoutChecksum(NO_BYTES, readFileSync(this.#descriptor));
    return count?.length === COUNT_BYTES ? Buffer.from(count).readBigUInt64BE() : 0n;
  }

  write(count: bigint): void {
    const bytes = Buffer.alloc(COUNT_BYTES);
    bytes.writeBigUInt64BE(count);
    const stored = withChecksum(NO_BYTES, bytes);
    writeSync(this.#descriptor, stored, 0, stored.length, 0);
  }

  close(): void {
    closeSync(this.#descriptor);
  }
}
