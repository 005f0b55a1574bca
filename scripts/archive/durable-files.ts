/** What it takes for a file to appear whole or not at all, even if the power fails. */

import { randomBytes } from 'node:crypto';
import { closeSync, fsyncSync, openSync, renameSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileError } from '../../client/cli/disk.js';

export const PARTIAL_PREFIX = '.veridur-partial-';

/** For work in progress, on the disk where it is to end up. */
export function partialPathIn(folder: string): string {
  return join(folder, PARTIAL_PREFIX + randomBytes(6).toString('hex'));
}

export function renameDurably(from: string, to: string): void {
  renameSync(from, to);
  syncFolder(dirname(to));
}

export function syncFolder(folder: string): void {
  // Windows cannot open a folder, and journals a rename by itself.
  if (process.platform === 'win32') return;
  const descriptor = openSync(folder, 'r');
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Puts the system's errors into plain words about `path`. */
export async function writing<Result>(
  path: string,
  act: () => Promise<Result> | Result,
): Promise<Result> {
  try {
    return await act();
  } catch (error) {
    throw error instanceof Error && 'errno' in error ? fileError('write', path, error) : error;
  }
}
