/** What a node or a replica keeps in its folder, beside its copy of the cluster file. */

import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileError } from '../../client/cli/disk.js';

export const NODE_KEY_FILE = 'node.key';
export const REPLICA_KEY_FILE = 'replica.key';
export const DATA_FOLDER = 'data';
export const EVIDENCE_FOLDER = 'evidence';
const PID_FILE = 'pid';

export function writePidFile(folder: string): void {
  const path = join(folder, PID_FILE);
  try {
    writeFileSync(path, `${process.pid}\n`);
  } catch (error) {
    throw fileError('write', path, error);
  }
}

/** Leaves the file alone if it names another process, which then owns the folder. */
export function removePidFile(folder: string, pid: number): void {
  const path = join(folder, PID_FILE);
  if (existsSync(path) && Number(readFileSync(path, 'utf8')) === pid) rmSync(path, { force: true });
}
