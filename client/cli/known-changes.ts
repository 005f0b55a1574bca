/**
 * Remembers the changes of members that a cluster file lacks, so that it still leads to the cluster
 * once every node that it lists has gone.
 *
 * Each change is a file with its certified header in hex, named by a format version and its number.
 * They are verified whenever they are read. Whoever writes one writes the same change, so no lock
 * is needed.
 */

import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Cluster, withChangesInHex } from '../protocol/cluster.js';
import { describeSystemError, replaceFile, systemCodeOf } from './disk.js';
import { seenFolder } from './seen-store.js';

const FORMAT = 'm1';
const HEX = /^(?:[0-9a-f]{2}){1,65536}$/;

export class KnownChanges {
  readonly #folder: string;
  readonly #warn: (message: string) => void;
  #cluster: Cluster;

  /** `cluster` is as its file has it. */
  constructor(dir: string, cluster: Cluster, warn: (message: string) => void) {
    this.#folder = seenFolder(dir, cluster.id);
    this.#warn = warn;
    this.#cluster = cluster;
    for (let next; (next = this.#recallNext()) !== undefined;) this.#cluster = next;
  }

  /** With all that is remembered. */
  get cluster(): Cluster {
    return this.#cluster;
  }

  remember(newer: Cluster): void {
    const knownCount = this.#cluster.changes.length;
    if (newer.changes.length <= knownCount) return;
    this.#cluster = newer;
    try {
      mkdirSync(this.#folder, { recursive: true });
      // Those of the cluster file too, in case it is ever swapped for an older copy.
      for (const [index, change] of (newer.file.changes ?? []).entries())
        replaceFile(this.#pathOf(index), `${change}\n`);
    } catch (error) {
      this.#complain(`cannot write ${this.#folder} (${describeSystemError(error)})`);
    }
  }

  #recallNext(): Cluster | undefined {
    const count = this.#cluster.changes.length;
    const path = this.#pathOf(count);
    let change: string;
    try {
      change = readFileSync(path, 'latin1').trim();
    } catch (error) {
      if (!['ENOENT', 'ENOTDIR'].includes(systemCodeOf(error) ?? ''))
        this.#complain(`cannot read ${path} (${describeSystemError(error)})`);
      return undefined;
    }
    const next = HEX.test(change) ? withChangesInHex(this.#cluster, [change]) : undefined;
    if (next?.changes.length === count + 1) return next;
    this.#complain(`${path} is damaged`);
    return undefined;
  }

  #pathOf(index: number): string {
    return join(this.#folder, `${FORMAT}.${index + 1}`);
  }

  #complain(trouble: string): void {
    this.#warn(
      `${trouble}, so a change of members may be forgotten; bring the cluster file up to date with "veridur member file"`,
    );
  }
}
