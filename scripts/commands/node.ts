/** `veridur node`: runs one node until it is told to stop, or has to. */

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Command, Option } from 'commander';
import { repeated } from '../../client/cli/options.js';
import { CLUSTER_FILE } from '../../client/files.js';
import { parseAddress } from '../../client/protocol/address.js';
import { invalidInput } from '../../client/protocol/errors.js';
import { Activity } from '../../client/protocol/generated/wire.js';
import { findMember } from '../../client/protocol/roster.js';
import { systemClock } from '../../client/system-clock.js';
import { toHex } from '../../crypto/bytes.js';
import { quorumCount } from '../../crypto/certificate.js';
import { createSigner } from '../../crypto/signature.js';
import type { RunningNode } from '../../node/start.js';
import { RepairRefused } from '../../node/storage/store.js';
import { DATA_FOLDER, EVIDENCE_FOLDER, NODE_KEY_FILE } from '../local-cluster/node-folder.js';
import type { LinksReport } from '../local-cluster/node-report.js';
import { blockCount, historyMs, retentionOf } from './retention-options.js';
import { type ServerOptions, addServerOptions, misbehaviour } from './server-options.js';
import { type Identity, type Plan, runServer } from './server-process.js';

interface NodeOptions extends ServerOptions {
  rejoin?: boolean;
  /** In milliseconds. */
  keepHistory?: number;
  keepBlocks?: number;
}

export function addNodeCommand(program: Command): void {
  const command = program
    .command('node')
    .description('run one node')
    .argument('<FOLDER>', `holds ${NODE_KEY_FILE} and ${CLUSTER_FILE}, and the node's data`);
  addServerOptions(command, 'its address as a member')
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
    .addOption(new Option('--accomplice <FILE>').argParser(repeated).hideHelp())
    .action((folder: string, options: NodeOptions) =>
      runServer(folder, {
        keyFile: NODE_KEY_FILE,
        maker: 'veridur init',
        metrics: options.metrics,
        plan: (identity) => planNode(folder, options, identity),
        withRemedy: (error) => withRemedy(error, folder),
      }),
    );
}

async function planNode(
  folder: string,
  options: NodeOptions,
  { cluster, clusterPath, seed }: Identity,
): Promise<Plan<RunningNode>> {
  const signer = createSigner(seed);
  const listen = options.listen === undefined ? undefined : parseAddress(options.listen);
  const dataFolder = join(folder, DATA_FOLDER);
  // Its data may know of later members than the file does.
  if (!findMember(cluster, signer.publicKey) && listen === undefined && !existsSync(dataFolder)) {
    throw invalidInput(
      `${clusterPath} has no member with this node's key, ${toHex(signer.publicKey)}; use the cluster.json that lists it or, if it is to become one, add --listen HOST:PORT`,
    );
  }

  const { NodeMonitor } = await import('../monitoring/node-monitor.js');
  const monitor = new NodeMonitor(cluster, signer.publicKey, dataFolder);
  const start = async (): Promise<RunningNode> => {
    const { startNode } = await import('../../node/start.js');
    return startNode({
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
  };
  return { monitor, start, report: (node) => linksOf(node, options) };
}

/** A new node's links count once the others have confirmed it, which they cannot if it is unheard. */
function linksOf(node: RunningNode, { byzantine }: NodeOptions): LinksReport | undefined {
  const { activity, members, links } = node.state;
  if (activity === Activity.joining && byzantine !== 'silent' && byzantine !== 'garbage')
    return undefined;
  return {
    kind: 'links',
    unreached: members.flatMap(({ key }) => (links.includes(key) ? [] : toHex(key))),
    hasQuorum: activity === Activity.voting && 1 + links.length >= quorumCount(members.length),
    isRetired: activity === Activity.retired,
  };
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
