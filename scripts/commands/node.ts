/** `veridur node`: runs one node until it is told to stop, or has to. */

import { randomFillSync } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { type Command, Option } from 'commander';
import { messageOf } from '../../client/cli/exit.js';
import { KnownChanges } from '../../client/cli/known-changes.js';
import { repeated } from '../../client/cli/options.js';
import { CLUSTER_FILE, readClusterFile, readKeyFile } from '../../client/files.js';
import { type Address, parseAddress } from '../../client/protocol/address.js';
import type { Cluster } from '../../client/protocol/cluster.js';
import { invalidInput } from '../../client/protocol/errors.js';
import { Activity } from '../../client/protocol/generated/wire.js';
import { findMember } from '../../client/protocol/roster.js';
import { systemClock } from '../../client/system-clock.js';
import { toHex } from '../../crypto/bytes.js';
import { quorumCount } from '../../crypto/certificate.js';
import { type Signer, createSigner } from '../../crypto/signature.js';
import type { RunningNode, StartOptions } from '../../node/start.js';
import { RepairRefused } from '../../node/storage/store.js';
import { BYZANTINE_MODES, type ByzantineMode } from '../byzantine/modes.js';
import {
  DATA_FOLDER,
  EVIDENCE_FOLDER,
  NODE_KEY_FILE,
  removePidFile,
  writePidFile,
} from '../local-cluster/node-folder.js';
import { reportToParent } from '../local-cluster/node-report.js';
import type { Monitor } from '../monitoring/monitor.js';
import { metricsAddress } from './metrics-options.js';
import { blockCount, historyMs, retentionOf } from './retention-options.js';
import { stopSignal, untilAborted } from './stop-signal.js';

const REPORT_MS = 100;
const REMEMBER_MS = 200;

interface NodeOptions {
  listen?: string;
  websocket: boolean;
  metrics?: Address;
  rejoin?: boolean;
  /** In milliseconds. */
  keepHistory?: number;
  keepBlocks?: number;
  byzantine?: ByzantineMode;
  /** Key files. */
  accomplice?: string[];
}

export function addNodeCommand(program: Command): void {
  program
    .command('node')
    .description('run one node')
    .argument('<FOLDER>', `holds ${NODE_KEY_FILE} and ${CLUSTER_FILE}, and the node's data`)
    .option('--listen <HOST:PORT>', 'where to listen (default: its address as a member)')
    .option('--no-websocket', 'refuse browsers, which otherwise connect at the same address')
    .option(
      '--metrics <[HOST:]PORT>',
      'serve /metrics, /healthz and /readyz there (default host: 127.0.0.1)',
      metricsAddress,
    )
    .option('--rejoin', 'after its data was lost, damaged or copied from an earlier time')
    .option(
      '--keep-history <DURATION>',
      'how long old snapshots stay readable, from 10m up (default: 1d, or less if they grow large)',
      historyMs,
    )
    .option(
      '--keep-blocks <COUNT>',
      'how many of the newest blocks to keep (default: all)',
      blockCount,
    )
    .addOption(new Option('--byzantine <MODE>').choices(BYZANTINE_MODES).hideHelp())
    .addOption(new Option('--accomplice <FILE>').argParser(repeated).hideHelp())
    .action(runNode);
}

async function runNode(folder: string, options: NodeOptions): Promise<void> {
  // On a large machine V8 lets its heap grow to four times what is live before it collects.
  setFlagsFromString('--heap-growing-percent=40');
  const stopping = untilAborted(stopSignal());
  const { node, monitor, known } = await start(folder, options).catch(async (cause: unknown) => {
    const error = withRemedy(cause, folder);
    await reportToParent({ kind: 'cannot-start', message: messageOf(error) });
    throw error;
  });
  const reporting = reportLinks(node, options);
  const remembering = setInterval(() => known.remember(node.cluster), REMEMBER_MS);
  try {
    // Only now is the folder known to be ours: a second start must not replace the first one's pid.
    writePidFile(folder);
    monitor.onStarted(node);
    await reportToParent({ kind: 'listening' });
    const failure = await Promise.race([stopping, node.failed]);
    if (failure)
      throw new Error(`${monitor.name} had to stop: ${messageOf(withRemedy(failure, folder))}`, {
        cause: failure,
      });
  } finally {
    clearInterval(reporting);
    clearInterval(remembering);
    known.remember(node.cluster);
    monitor.onStopping();
    try {
      await node.stop();
    } finally {
      monitor.close();
      // Last, so that whoever waits for it to go can start a node on the folder at once.
      removePidFile(folder, process.pid);
    }
  }
  monitor.log.info({ event: 'stopped' }, 'stopped');
}

async function start(
  folder: string,
  options: NodeOptions,
): Promise<{ node: RunningNode; monitor: Monitor; known: KnownChanges }> {
  const clusterPath = existing(folder, CLUSTER_FILE, "copy the cluster's file there");
  const keyPath = existing(folder, NODE_KEY_FILE, 'put there the key that the cluster file lists');
  // Kept apart from its data: a founder that lost both would take itself for a new cluster's.
  const troubles: string[] = [];
  let warn = (message: string): void => void troubles.push(message);
  const known = new KnownChanges(folder, readClusterFile(clusterPath), (message) => warn(message));
  const { cluster } = known;
  const seed = readKeyFile(keyPath);
  const signer = createSigner(seed);
  const listen = options.listen === undefined ? undefined : parseAddress(options.listen);
  const dataFolder = join(folder, DATA_FOLDER);
  // Its data may know of later members than the file does.
  if (!findMember(cluster, signer.publicKey) && listen === undefined && !existsSync(dataFolder)) {
    throw invalidInput(
      `${clusterPath} has no member with this node's key, ${toHex(signer.publicKey)}; use the cluster.json that lists it or, if it is to become one, add --listen HOST:PORT`,
    );
  }

  const { Monitor } = await import('../monitoring/monitor.js');
  const monitor = new Monitor(cluster, signer.publicKey, dataFolder);
  warn = (message) => monitor.log.warn({ event: 'members-not-kept' }, message);
  troubles.forEach(warn);
  const { metrics } = options;
  // First, so that a slow start is not taken for a dead process.
  if (metrics !== undefined) await monitor.serve(metrics);
  try {
    const { startNode } = await import('../../node/start.js');
    const node = await startNode({
      dataFolder,
      evidenceFolder: join(folder, EVIDENCE_FOLDER),
      cluster,
      seed,
      clock: systemClock,
      listen,
      takesWebSockets: options.websocket,
      wrapNetwork: await misbehaviour(options, cluster, signer, monitor),
      log: monitor.log,
      rejoin: options.rejoin,
      retention: retentionOf(options),
    });
    return { node, monitor, known };
  } catch (error) {
    monitor.close();
    throw error;
  }
}

/** A new node's links count once the others have confirmed it, which they cannot if it is unheard. */
function reportLinks(node: RunningNode, { byzantine }: NodeOptions): NodeJS.Timeout | undefined {
  if (process.send === undefined) return undefined;
  let reported = '';
  return setInterval(() => {
    const { activity, members, links } = node.state;
    const isWaiting =
      activity === Activity.joining && byzantine !== 'silent' && byzantine !== 'garbage';
    const report = {
      kind: 'links',
      unreached: members.flatMap(({ key }) => (links.includes(key) ? [] : toHex(key))),
      hasQuorum: activity === Activity.voting && 1 + links.length >= quorumCount(members.length),
      isRetired: activity === Activity.retired,
    } as const;
    if (isWaiting || JSON.stringify(report) === reported) return;
    reported = JSON.stringify(report);
    void reportToParent(report);
  }, REPORT_MS);
}

function withRemedy(error: unknown, folder: string): unknown {
  if (!(error instanceof RepairRefused)) return error;
  const rejoin = `then run "veridur node ${folder} --rejoin"`;
  const remedy = {
    alone: `no other node has a copy; move ${join(folder, DATA_FOLDER)} away, and use "veridur restore --new-genesis"`,
    again: `it was rebuilt only lately, so check its disk, ${rejoin}`,
    diverged: `check that it runs the same release as the others, ${rejoin}`,
  }[error.reason];
  return new Error(`${error.message}; ${remedy}`, { cause: error });
}

function existing(folder: string, file: string, remedy: string): string {
  const path = join(folder, file);
  if (existsSync(path)) return path;
  throw invalidInput(`there is no ${path}; ${remedy}, or name a folder that "veridur init" made`);
}

async function misbehaviour(
  { byzantine: mode, accomplice = [] }: NodeOptions,
  cluster: Cluster,
  signer: Signer,
  { name, log }: Monitor,
): Promise<StartOptions['wrapNetwork']> {
  if (mode === undefined) return undefined;
  const { misbehave } = await import('../byzantine/misbehave.js');
  const reported = new Set<string>();
  return misbehave(mode, {
    cluster,
    signer,
    accomplices: accomplice.map((path) => createSigner(readKeyFile(path))),
    clock: systemClock,
    randomBytes: (count) => randomFillSync(new Uint8Array(count)),
    report(deed) {
      if (!reported.has(deed))
        log.warn({ event: 'misbehaving', mode }, `${name} misbehaves (${mode}): ${deed}`);
      reported.add(deed);
    },
  });
}
