/** Files as the commands touch them, with the system's errors put into plain words. */

import { randomUUID } from 'node:crypto';
import { mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { type VeridurError, invalidInput } from '../protocol/errors.js';

export function systemCodeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** Such as "no such file or directory". */
export function describeSystemError(error: unknown): string {
  const { errno = 0, message } = error as NodeJS.ErrnoException;
  return getSystemErrorMap().get(errno)?.[1] ?? message;
}

export function fileError(verb: 'read' | 'write', path: string, cause: unknown): VeridurError {
  return invalidInput(
    `cannot ${verb} ${path} (${describeSystemError(cause)}); check the path and its permissions`,
    cause,
  );
}

/** Makes the folders above the file too. It never overwrites. */
export function writeNewFile(path: string, text: string, mode = 0o644): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text, { flag: 'wx', mode, flush: true });
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (code !== 'EEXIST' || syscall !== 'open') throw fileError('write', path, error);
    throw invalidInput(`${path} already exists and is never overwritten; choose another path`);
  }
}

/** A reader finds the old text or the new, whole, even after a crash. It throws the system's errors. */
export function replaceFile(path: string, text: string): void {
  const draft = `${path}.${randomUUID()}.tmp`;
  try {
    writeFileSync(draft, text, { flag: 'wx', flush: true });
    renameSync(draft, path);
  } finally {
    rmSync(draft, { force: true });
  }
}
