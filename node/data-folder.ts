/** Where a node's stores are on disk, and what becomes of one that is damaged. */

import { mkdir, readdir, rename } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { invalidInput } from '../client/protocol/errors.js';
import type { Group } from '../crypto/certificate.js';
import { openLevelStore } from './storage/level-store.js';
import type { Stores } from './storage/store.js';

const SET_ASIDE = /\.damaged-(\d+)$/;

export function partitionFolder(dataFolder: string, { partition }: Group): string {
  return join(dataFolder, `partition${partition}`);
}

export function storePaths(dataFolder: string, group: Group): Record<keyof Stores, string> {
  const folder = partitionFolder(dataFolder, group);
  return { consensus: join(folder, 'consensus'), ledger: join(folder, 'ledger') };
}

export async function createFolder(folder: string): Promise<void> {
  try {
    await mkdir(folder, { recursive: true, mode: 0o700 });
  } catch (error) {
    const { code = 'unknown error' } = error as NodeJS.ErrnoException;
    throw invalidInput(
      `cannot create ${folder} (${code}); check the folder and its permissions`,
      error,
    );
  }
}

export async function openStores(dataFolder: string, group: Group): Promise<Stores> {
  const paths = storePaths(dataFolder, group);
  await createFolder(dirname(paths.ledger));
  const consensus = await openLevelStore(paths.consensus);
  try {
    return { consensus, ledger: await openLevelStore(paths.ledger) };
  } catch (error) {
    await consensus.close();
    throw error;
  }
}

/** A damaged store is never deleted: if the others fail too, it may be the best that is left. */
export async function setAside(store: string, nowMs: number): Promise<string> {
  const path = `${store}.damaged-${Math.floor(nowMs)}`;
  await rename(store, path);
  return path;
}

/** When this store was last set aside, or 0. */
export async function lastSetAsideMs(store: string): Promise<number> {
  const names = (await readdir(dirname(store))).filter((name) => name.startsWith(basename(store)));
  return Math.max(0, ...names.map((name) => Number(SET_ASIDE.exec(name)?.[1] ?? 0)));
}
