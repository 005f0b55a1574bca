/** `veridur replica`: runs one replica until it is told to stop, or has to. */

import { join } from 'node:path';
import type { Command } from 'commander';
import { addReplicaListCommands } from '../../client/cli/admin/replicas.js';
import { requireServer } from '../../client/partitions/sessions.js';
import { CLUSTER_FILE } from '../../client/files.js';
import { parseAddress } from '../../client/protocol/address.js';
import { type Cluster, allPartitionsOf } from '../../client/protocol/cluster.js';
import { invalidInput, quote } from '../../client/protocol/errors.js';
import { systemClock } from '../../client/system-clock.js';
import { toHex } from '../../crypto/bytes.js';
import { createSigner } from '../../crypto/signature.js';
import type { RunningReplica } from '../../node/read-replica/start.js';
import { ForeignStore } from '../../node/storage/store.js';
import { countingUp } from '../partitions/assignment.js';
import { DATA_FOLDER, REPLICA_KEY_FILE } from '../server/folder.js';
import type { Identity } from '../server/identity.js';
import { misbehaviour } from '../server/misbehaviour.js';
import type { ReplicaOptions } from '../server/options.js';
import { type Plan, runServer } from '../server/process.js';
import { startInThisThread } from '../server/together.js';
import { replicaHistoryMs, sizeInBytes } from './retention-options.js';
import { addServerOptions } from './server-options.js';

const CACHE_BYTES_DEFAULT = 64 * 2 ** 20;
const HISTORY_MS_IN_MEMORY = 60_000;
const HISTORY_MS_ON_DISK = 10 * 60_000;

export function addReplicaCommand(program: Command): void {
  const replica = program
    .command('replica')
    .description('run a replica, which serves reads and never votes, or list one');
  const run = replica
    .command('run', { isDefault: true })
    .description('run one replica; "run" may be left out')
    .argument('<FOLDER>', `holds ${REPLICA_KEY_FILE} and ${CLUSTER_FILE}`)
    .allowExcessArguments()
    .hook('preAction', ({ args }) => requireOneFolder(args))
    .option('--disk', `keep its state in FOLDER/${DATA_FOLDER} (default: in memory)`)
    .option('--cache <SIZE>', 'room for the values of other slices (default: 64MiB)', sizeInBytes)
    .option('--follow <NAME>', 'the node or replica to ask first (default: a node at random)')
    .option(
      '--keep-history <DURATION>',
      'how long old snapshots stay readable, from 1m up (default: 1m, or 10m with --disk)',
      replicaHistoryMs,
    );
  addServerOptions(run, `its address in ${CLUSTER_FILE}`).action(
    (folder: string, options: ReplicaOptions) =>
      runServer(folder, {
        role: 'replica',
        metrics: options.metrics,
        plan: (identity) => planReplica(folder, options, identity),
        withRemedy: (error) => withRemedy(error, folder),
      }),
  );
  addReplicaListCommands(replica);
}

/** A misspelt command arrives here too, as the first of several folders. */
function requireOneFolder(words: readonly string[]): void {
  if (words.length <= 1) return;
  throw invalidInput(
    `${quote(words.join(' '))} is neither one FOLDER nor a command; see "veridur replica --help"`,
  );
}

async function planReplica(
  folder: string,
  options: ReplicaOptions,
  { cluster, clusterPath, seed }: Identity,
): Promise<Plan<RunningReplica>> {
  const signer = createSigner(seed);
  const self = cluster.replicas.find(({ key }) => key === signer.publicKey);
  if (self === undefined) {
    throw invalidInput(
      `${clusterPath} lists no replica with this key; run "veridur replica add NAME=${toHex(signer.publicKey)}@HOST:PORT --cluster ${clusterPath}"`,
    );
  }
  const { disk, follow } = options;
  if (follow === self.name)
    throw invalidInput(`${follow} cannot follow itself; name a node or another replica`);
  const clusters = allPartitionsOf(cluster);
  if (follow !== undefined) requireServer(clusters, follow);
  const listen = options.listen === undefined ? self.address : parseAddress(options.listen);
  const dataFolder = disk ? join(folder, DATA_FOLDER) : undefined;

  const { ReplicaMonitor } = await import('../monitoring/replica-monitor.js');
  const { name, slice } = self;
  const monitor = new ReplicaMonitor(name, listen, cluster, dataFolder);
  const startPart = async (own: Cluster): Promise<RunningReplica> => {
    const { RunningReplica } = await import('../../node/read-replica/start.js');
    const { openUpstream } = await import('../server/replica-upstream.js');
    const { partition } = own.group;
    const log = monitor.logOf(partition);
    return RunningReplica.start({
      cluster: own,
      seed,
      slice,
      dataFolder,
      log,
      clock: systemClock,
      listen: countingUp(listen, partition),
      takesWebSockets: options.websocket,
      wrapNetwork: await misbehaviour(options, own, signer, { name, log }),
      cacheBytes: Math.floor((options.cache ?? CACHE_BYTES_DEFAULT) / clusters.length),
      historyMs: options.keepHistory ?? (disk ? HISTORY_MS_ON_DISK : HISTORY_MS_IN_MEMORY),
      openUpstream: (known) => openUpstream(known, seed, follow, log),
    });
  };
  return {
    monitor,
    start: () => startInThisThread(clusters, startPart),
    report: (parts) =>
      [...parts.values()].every(({ state }) => state.isServing) ? { kind: 'serving' } : undefined,
  };
}

/** A node's store is worth keeping. A replica's is not, as after a new genesis. */
function withRemedy(error: unknown, folder: string): unknown {
  // With several partitions, the error that names one has the store's as its cause.
  const errors = error instanceof Error ? [error, error.cause] : [];
  if (!errors.some((each) => each instanceof ForeignStore)) return error;
  return invalidInput(
    `${join(folder, DATA_FOLDER)} was made with another ${CLUSTER_FILE} or key; put that back, or delete the folder, and the replica fetches a new snapshot`,
    error,
  );
}
