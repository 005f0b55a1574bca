import type { Command } from 'commander';
import { surveyNodes } from '../../cluster/status.js';
import { readClusterFile } from '../../files.js';
import { type ClientOptions, addClientOptions } from '../options.js';
import { jsonLine, log, print } from '../output.js';
import { explainNoneUp, statusReport } from '../status-report.js';
import { clusterPathOf, withSession } from '../with-database.js';

export function addStatusCommand(program: Command): void {
  const command = program.command('status').description('show how each node is');
  addClientOptions(command).action(status);
}

async function status(options: ClientOptions): Promise<void> {
  const { nodes, cluster } = await withSession(options, async (session) => ({
    nodes: await surveyNodes(session),
    cluster: session.cluster,
  }));
  await print(options.json ? nodes.map(jsonLine).join('') : statusReport(nodes));
  if (!nodes.some(({ up }) => up)) throw explainNoneUp(nodes);
  const path = clusterPathOf(options);
  if (!options.json && readClusterFile(path).changes.length < cluster.changes.length)
    log(`The members have changed since ${path}; "veridur member file" brings it up to date.`);
}
