/** Standard error, for a process that must go on whatever becomes of its log. */

import { constants, fstatSync, openSync, writeSync } from 'node:fs';
import { systemCodeOf } from '../../client/cli/disk.js';

const BACKLOG_BYTES_MAX = 256 * 1024;
const RETRY_MS = 200;

/** Holds a few lines back while they cannot be written, and drops the rest. It never waits. */
export class LogDestination {
  droppedLines = 0;

  readonly #descriptor: number;
  #backlog = Buffer.alloc(0);
  #retry: NodeJS.Timeout | undefined;

  constructor(descriptor = nonBlockingStandardError()) {
    this.#descriptor = descriptor;
  }

  write(line: string): void {
    const bytes = Buffer.from(line);
    if (this.#backlog.length + bytes.length > BACKLOG_BYTES_MAX) this.droppedLines++;
    else this.#backlog = Buffer.concat([this.#backlog, bytes]);
    this.#flush();
  }

  #flush(): void {
    clearTimeout(this.#retry);
    try {
      while (this.#backlog.length > 0)
        this.#backlog = this.#backlog.subarray(writeSync(this.#descriptor, this.#backlog));
    } catch (error) {
      // A full pipe may drain at any moment. A full disk is tried again with the next line.
      if (systemCodeOf(error) === 'EAGAIN')
        this.#retry = setTimeout(() => this.#flush(), RETRY_MS).unref();
    }
  }
}

/**
 * Node makes a pipe or socket non-blocking, but waits for a terminal, such as one paused by Ctrl-S.
 * Linux can open the terminal a second time, with other flags.
 */
function nonBlockingStandardError(): number {
  const { fd } = process.stderr;
  if (process.platform !== 'linux' || fstatSync(fd).isFile()) return fd;
  try {
    return openSync('/dev/stderr', constants.O_WRONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
  } catch {
    // It is a socket, or belongs to another user.
    return fd;
  }
}
