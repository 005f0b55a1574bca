import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { surveyNodes } from '../../cluster/status.js';
import { readClusterFile } from '../../files.js';
import { type Evidence, fileStemOf, fileTextOf } from '../../protocol/evidence-file.js';
import { writeNewFile } from '../disk.js';
import { type ClientOptions, addClientOptions } from '../options.js';
import { jsonLine, log, print } from '../output.js';
import { explainNoneUp, statusColumns, statusSummary } from '../status-report.js';
import { printTable } from '../table.js';
import { clusterPathOf, withSession } from '../with-database.js';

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
  const { nodes, cluster } = await withSession(options, async (session) => ({
    nodes: await surveyNodes(session, { withReplicas: true }),
    cluster: session.cluster,
  }));
  if (!options.json) await printTable(statusColumns(nodes), nodes);
  await print(options.json ? nodes.map(jsonLine).join('') : statusSummary(nodes));
  if (!nodes.some(({ up }) => up)) throw explainNoneUp(nodes);
  const found = nodes.flatMap(({ evidence }) => evidence ?? []);
  if (options.evidence !== undefined) save(found, options.evidence);
  else if (!options.json && found.length > 0)
    log('"veridur status --evidence FOLDER" saves the evidence, for "veridur verify".');
  const path = clusterPathOf(options);
  if (!options.json && readClusterFile(path).changes.length < cluster.changes.length)
    log(`The members have changed since ${path}; "veridur member file" brings it up to date.`);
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
