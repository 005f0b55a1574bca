/** The life of a node's or a replica's process: it runs until it is told to stop, or has to. */

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { messageOf } from '../../client/cli/exit.js';
import { KnownChanges } from '../../client/cli/known-changes.js';
import { CLUSTER_FILE, readClusterFile, readKeyFile } from '../../client/files.js';
import type { Address } from '../../client/protocol/address.js';
import type { Cluster } from '../../client/protocol/cluster.js';
import { invalidInput } from '../../client/protocol/errors.js';
import type { Bytes } from '../../crypto/bytes.js';
import { removePidFile, writePidFile } from '../local-cluster/node-folder.js';
import { type NodeReport, reportToParent } from '../local-cluster/node-report.js';
import type { Monitor } from '../monitoring/monitor.js';
import { stopSignal, untilAborted } from './stop-signal.js';

const REPORT_MS = 100;
const REMEMBER_MS = 200;

/** A node or a replica, with a part for each partition that it runs. */
export interface Server<Part> {
  readonly parts: ReadonlyMap<number, Part>;
  /** The partitions whose changes of members it follows. */
  readonly clusters: readonly Cluster[];
  readonly failed: Promise<Error>;
  stop(): Promise<void>;
}

/** What its folder says. The cluster has every change of members that is remembered there. */
export interface Identity {
  readonly cluster: Cluster;
  readonly clusterPath: string;
  readonly seed: Bytes;
}

export interface Plan<Part> {
  readonly monitor: Monitor<Part>;
  readonly start: () => Promise<Server<Part>>;
  /** What a parent should know of it now, if anything. */
  readonly report: (parts: ReadonlyMap<number, Part>) => NodeReport | undefined;
}

export interface ServerKind<Part> {
  readonly keyFile: string;
  /** The command that makes such a folder. */
  readonly maker: string;
  readonly metrics: Address | undefined;
  readonly plan: (identity: Identity) => Promise<Plan<Part>>;
  readonly withRemedy?: (error: unknown) => unknown;
}

export async function runServer<Part>(folder: string, kind: ServerKind<Part>): Promise<void> {
  // On a large machine V8 lets its heap grow to four times what is live before it collects.
  setFlagsFromString('--heap-growing-percent=40');
  const { withRemedy = (error: unknown): unknown => error } = kind;
  const stopping = untilAborted(stopSignal());
  const started = await start(folder, kind).catch(async (cause: unknown) => {
    const error = withRemedy(cause);
    await reportToParent({ kind: 'cannot-start', message: messageOf(error) });
    throw error;
  });
  const { server, monitor, known, report } = started;
  const reporting = keepReporting(() => report(server.parts));
  const remember = (): void => known.remember(...server.clusters);
  const remembering = setInterval(remember, REMEMBER_MS);
  try {
    // Only now is the folder known to be ours: a second start must not replace the first one's pid.
    writePidFile(folder);
    monitor.onStarted(server.parts);
    await reportToParent({ kind: 'listening' });
    const failure = await Promise.race([stopping, server.failed]);
    if (failure)
      throw new Error(`${monitor.name} had to stop: ${messageOf(withRemedy(failure))}`, {
        cause: failure,
      });
  } finally {
    clearInterval(reporting);
    clearInterval(remembering);
    monitor.onStopping();
    try {
      await server.stop();
    } finally {
      remember();
      monitor.close();
      // Last, so that whoever waits for it to go can start another on the folder at once.
      removePidFile(folder, process.pid);
    }
  }
  monitor.log.info({ event: 'stopped' }, 'stopped');
}

async function start<Part>(
  folder: string,
  { keyFile, maker, metrics, plan }: ServerKind<Part>,
): Promise<Plan<Part> & { server: Server<Part>; known: KnownChanges }> {
  const existing = (file: string, remedy: string): string => {
    const path = join(folder, file);
    if (existsSync(path)) return path;
    throw invalidInput(`there is no ${path}; ${remedy}, or name a folder that "${maker}" made`);
  };
  const clusterPath = existing(CLUSTER_FILE, "copy the cluster's file there");
  const keyPath = existing(keyFile, 'put there the key that the cluster file lists');
  // Kept apart from its data: a founder that lost both would take itself for a new cluster's.
  const troubles: string[] = [];
  let warn = (message: string): void => void troubles.push(message);
  const known = new KnownChanges(folder, readClusterFile(clusterPath), (message) => warn(message));
  const planned = await plan({ cluster: known.cluster, clusterPath, seed: readKeyFile(keyPath) });
  const { monitor } = planned;
  warn = (message) => monitor.log.warn({ event: 'members-not-kept' }, message);
  troubles.forEach(warn);
  // First, so that a slow start is not taken for a dead process.
  if (metrics !== undefined) await monitor.serve(metrics);
  try {
    return { ...planned, server: await planned.start(), known };
  } catch (error) {
    monitor.close();
    throw error;
  }
}

function keepReporting(look: () => NodeReport | undefined): NodeJS.Timeout | undefined {
  if (process.send === undefined) return undefined;
  let reported = '';
  return setInterval(() => {
    const report = look();
    if (report === undefined || JSON.stringify(report) === reported) return;
    reported = JSON.stringify(report);
    void reportToParent(report);
  }, REPORT_MS);
}
