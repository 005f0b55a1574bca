/** `veridur node`: runs one node until it is told to stop, or has to. */

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Command, Option } from 'commander';
import { repeated, wholeNumber } from '../../client/cli/options.js';
import { CLUSTER_FILE } from '../../client/files.js';
import { allPartitionsOf } from '../../client/protocol/cluster.js';
import { invalidInput } from '../../client/protocol/errors.js';
import { Activity } from '../../client/protocol/generated/wire.js';
import { findMember } from '../../client/protocol/roster.js';
import { toHex } from '../../crypto/bytes.js';
import { quorumCount } from '../../crypto/certificate.js';
import { createSigner } from '../../crypto/signature.js';
import { DATA_FOLDER, NODE_KEY_FILE } from '../local-cluster/node-folder.js';
import type { LinksReport } from '../local-cluster/node-report.js';
import type { NodePart } from '../monitoring/node-monitor.js';
import { inDuty } from '../monitoring/readiness.js';
import { isMemberOf, listenAddressFor, partitionsToRun } from '../partitions/assignment.js';
import { startInThisThread } from '../partitions/together.js';
import { type NodeOptions, startOptionsOf, withRemedy } from './node-start.js';
import { blockCount, historyMs } from './retention-options.js';
import { addServerOptions } from './server-options.js';
import { type Identity, type Plan, type Server, runServer } from './server-process.js';

export function addNodeCommand(program: Command): void {
  const command = program
    .command('node')
    .description('run one node')
    .argument('<FOLDER>', `holds ${NODE_KEY_FILE} and ${CLUSTER_FILE}, and the node's data`);
  addServerOptions(command, 'its address as a member')
    .option('--rejoin', 'after its data was lost, damaged or copied from an earlier time')
    .option(
      '--partition <N>',
      'run only this partition; may be repeated (default: those that list it or have data here, else all)',
      (text, earlier?: number[]) => [...(earlier ?? []), wholeNumber(text)],
    )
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
  identity: Identity,
): Promise<Plan<NodePart>> {
  const { cluster, clusterPath, seed } = identity;
  const self = createSigner(seed).publicKey;
  const clusters = allPartitionsOf(cluster);
  const dataFolder = join(folder, DATA_FOLDER);
  const listen = listenAddressFor(0, clusters, self, options);
  const isListed = clusters.some((each) => findMember(each, self));
  // Its data may know of later members than the file does.
  if (!isListed && listen === undefined && !existsSync(dataFolder)) {
    throw invalidInput(
      `${clusterPath} has no member with this node's key, ${toHex(self)}; use the cluster.json that lists it or, if it is to become one, add --listen HOST:PORT`,
    );
  }
  const partitions = partitionsToRun(clusters, self, dataFolder, options.partition);
  if (clusters.length > 1)
    await (await import('../local-cluster/folder-lock.js')).lockFolder(folder, 'node');

  const { NodeMonitor } = await import('../monitoring/node-monitor.js');
  const monitor = new NodeMonitor(cluster, self, dataFolder);
  const { name, log } = monitor;
  for (const [partition, each] of clusters.entries()) {
    if (partitions.includes(partition) || !isMemberOf(each, self)) continue;
    monitor
      .logOf(partition)
      .warn(
        { event: 'left-out' },
        'is a member, but --partition leaves it out, so it counts as down',
      );
  }
  const start = async (): Promise<Server<NodePart>> => {
    if (clusters.length > 1) {
      const { ThreadedNode } = await import('../partitions/threaded-node.js');
      return ThreadedNode.start({ ...identity, folder, options, monitor }, partitions);
    }
    const { startNode } = await import('../../node/start.js');
    const whole = await startOptionsOf(folder, options, { cluster, seed, listen, name, log });
    return startInThisThread(clusters, () => startNode(whole));
  };
  return { monitor, start, report: (parts) => linksOf(parts, options) };
}

/** A new node's links count once the others have confirmed it, which they cannot if it is unheard. */
function linksOf(
  parts: ReadonlyMap<number, NodePart>,
  { byzantine }: NodeOptions,
): LinksReport | undefined {
  const states = inDuty(Array.from(parts.values(), ({ state }) => state));
  const isNew = states.some(({ activity }) => activity === Activity.joining);
  if (isNew && byzantine !== 'silent' && byzantine !== 'garbage') return undefined;
  return {
    kind: 'links',
    unreached: states.flatMap(({ members, links }) =>
      members.flatMap(({ key }) => (links.includes(key) ? [] : toHex(key))),
    ),
    committing: [...parts].flatMap(([partition, part]) => (canCommit(part) ? partition : [])),
    isRetired: states.every(({ activity }) => activity === Activity.retired),
  };
}

function canCommit({ state: { activity, members, links }, awaitsMail }: NodePart): boolean {
  const hasQuorum = 1 + links.length >= quorumCount(members.length);
  return activity === Activity.voting && hasQuorum && !awaitsMail;
}
