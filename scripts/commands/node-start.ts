/** What the options of `veridur node` mean for one partition, in whichever thread it runs. */

import { join } from 'node:path';
import { systemClock } from '../../client/system-clock.js';
import { createSigner } from '../../crypto/signature.js';
import type { StartOptions } from '../../node/start.js';
import { RepairRefused } from '../../node/storage/store.js';
import { DATA_FOLDER, EVIDENCE_FOLDER } from '../local-cluster/node-folder.js';
import { retentionOf } from './retention-options.js';
import { type ServerOptions, misbehaviour } from './server-options.js';

export interface NodeOptions extends ServerOptions {
  rejoin?: boolean;
  partition?: number[];
  /** In milliseconds. */
  keepHistory?: number;
  keepBlocks?: number;
}

export async function startOptionsOf(
  folder: string,
  options: NodeOptions,
  { name, ...own }: Pick<StartOptions, 'cluster' | 'seed' | 'listen' | 'log'> & { name: string },
): Promise<StartOptions> {
  const { cluster, seed, log } = own;
  const shelf = cluster.splits.length > 0 ? `partition${cluster.group.partition}` : '';
  return {
    ...own,
    dataFolder: join(folder, DATA_FOLDER),
    evidenceFolder: join(folder, EVIDENCE_FOLDER, shelf),
    clock: systemClock,
    takesWebSockets: options.websocket,
    wrapNetwork: await misbehaviour(options, cluster, createSigner(seed), { name, log }),
    rejoin: options.rejoin,
    retention: retentionOf(options),
  };
}

export function withRemedy(error: unknown, folder: string): unknown {
  if (!(error instanceof RepairRefused)) return error;
  const rejoin = `then run "veridur node ${folder} --rejoin"`;
  const remedy = {
    alone: `no other node has a copy; move ${join(folder, DATA_FOLDER)} away, and use "veridur restore --new-genesis"`,
    again: `it was rebuilt only lately, so check its disk, ${rejoin}`,
    diverged: `check that it runs the same release as the others, ${rejoin}`,
  }[error.reason];
  return new Error(`${error.message}; ${remedy}`, { cause: error });
}
