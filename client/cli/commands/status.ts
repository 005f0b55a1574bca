import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { readClusterFile } from '../../files.js';
import { backendOf } from '../../partitions/backend.js';
import type { Cluster } from '../../protocol/cluster.js';
import { fileStemOf, fileTextOf } from '../../protocol/evidence-file.js';
import type { Evidence } from '../../protocol/file-types.js';
import type { NodeStatus } from '../../types.js';
import { writeNewFile } from '../disk.js';
import { knownTo } from '../memory/known-changes.js';
import { type ClientOptions, addClientOptions } from '../options.js';
import { jsonLine, log, print } from '../output.js';
import {
  BREAKDOWN_COLUMNS,
  breakdownOf,
  explainNoneUp,
  statusColumns,
  statusSummary,
} from '../status/report.js';
import { printTable } from '../table.js';
import { clusterPathOf, withSessions } from '../with-database.js';

interface StatusOptions extends ClientOptions {
  evidence?: string;
}

export function addStatusCommand(program: Command): void {
  const command = program
    .command('status')
    .description('show how each node and replica is')
    .option(
      '--evidence <FOLDER>',
      'save there the evidence against each node that is proved faulty',
    );
  addClientOptions(command).action(status);
}

async function status(options: StatusOptions): Promise<void> {
  const { nodes, cluster } = await withSessions(options, async (sessions) => ({
    nodes: await backendOf(sessions).status(),
    cluster: knownTo(sessions),
  }));
  const found = nodes.flatMap(({ evidence }) => evidence ?? []);
  // Before printing, which ends the command if its reader has gone.
  if (options.evidence !== undefined && nodes.some(({ up }) => up)) save(found, options.evidence);
  await (options.json ? print(nodes.map(jsonLine).join('')) : printReport(nodes, cluster));
  if (!nodes.some(({ up }) => up)) throw explainNoneUp(nodes);
  if (options.evidence === undefined && !options.json && found.length > 0)
    log('"veridur status --evidence FOLDER" saves the evidence, for "veridur verify".');
  const path = clusterPathOf(options);
  const changesIn = ({ file }: Cluster): number => file.changes?.length ?? 0;
  if (!options.json && changesIn(readClusterFile(path)) < changesIn(cluster))
    log(`The members have changed since ${path}; "veridur member file" brings it up to date.`);
}

async function printReport(nodes: readonly NodeStatus[], { splits }: Cluster): Promise<void> {
  await printTable(statusColumns(nodes), nodes);
  if (splits.length > 0) {
    await print('\n');
    await printTable(BREAKDOWN_COLUMNS, breakdownOf(nodes));
  }
  await print(statusSummary(nodes, splits));
}

/** A file that is there already may be the only copy of other evidence, and is left as it is. */
function save(found: readonly Evidence[], folder: string): void {
  if (found.length === 0) log('No node showed evidence against a member, so nothing was saved.');
  for (const evidence of found) {
    const path = join(folder, `${fileStemOf(evidence)}.json`);
    if (existsSync(path)) {
      log(`${path} exists already, and was left as it is.`);
      continue;
    }
    writeNewFile(path, fileTextOf(evidence));
    log(`Saved the evidence against ${evidence.node} as ${path}.`);
  }
}
