/** `veridur audit`: replays the ledger, from the nodes or from a backup, and says what it covered. */

import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { type ClientOptions, addClientOptions } from '../../client/cli/options.js';
import { escapeControls, jsonLine, print, warn } from '../../client/cli/output.js';
import { clusterPathOf, knownChangesOf, withSession } from '../../client/cli/with-database.js';
import type { Cluster } from '../../client/protocol/cluster.js';
import { VeridurError, invalidInput } from '../../client/protocol/errors.js';
import { toHex } from '../../crypto/bytes.js';
import type { NodesAudited } from '../archive/audit-nodes.js';
import type { Audited } from '../archive/audit-result.js';
import { runTask } from '../archive/task.js';
import { blockRange, counted, heightAndTime } from '../archive/wording.js';

type Report = Audited & Partial<NodesAudited> & { cluster: Cluster };

export function addAuditCommand(program: Command): void {
  const command = program
    .command('audit')
    .description('replay the ledger, and check every signature, outcome, root and sum of an asset')
    .argument('[FILE]', 'a backup, audited offline (default: what the nodes serve)');
  addClientOptions(command).action(audit);
}

async function audit(file: string | undefined, options: ClientOptions): Promise<void> {
  const report = await (file === undefined ? fromNodes(options) : fromBackup(file, options));
  await print(options.json ? jsonLine(fieldsOf(report)) : linesOf(report).join('\n') + '\n');

  const { falseBlocks = [], servedBy = {}, snapshot, firstBlock } = report;
  if (falseBlocks.length > 0) {
    const deeds = falseBlocks.map(({ node, height }) => `${node} served a false block ${height}`);
    throw new VeridurError(
      'BAD_PROOF',
      `${deeds.join(', and ')}, though the ledger that the others serve is sound; check that node, and rebuild its data`,
    );
  }
  const { node } = options;
  const [served, all] = [
    new Map(Object.entries(servedBy)).get(node ?? '') ?? 0,
    snapshot.height + 1 - firstBlock,
  ];
  if (node !== undefined && served < all)
    warn(
      `${node} served ${served} of ${counted(all, 'block')}, so the rest of its copy is not audited`,
    );
}

async function fromNodes(options: ClientOptions): Promise<Report> {
  const { auditNodes } = await import('../archive/audit-nodes.js');
  return withSession(options, async (session) => ({
    cluster: session.cluster,
    ...(await runTask((task) => auditNodes(task, session))),
  }));
}

async function fromBackup(file: string, options: ClientOptions): Promise<Report> {
  if (options.node !== undefined)
    throw invalidInput('an audit of a backup asks no node; leave out FILE or --node');
  const source = clusterPathOf(options);
  // A file that the user has named and that is not there is a mistake, not a wish to go without.
  const isNamed = Boolean(options.cluster ?? options.dir ?? process.env.VERIDUR_DIR);
  const trusted = isNamed || existsSync(source) ? knownChangesOf(options).cluster : undefined;

  const { BackupReader } = await import('../archive/backup-reader.js');
  const { auditBackup } = await import('../archive/audit-backup.js');
  const report = await runTask(async (task) => {
    const backup = await BackupReader.open(task.resources, file);
    if (trusted !== undefined) backup.requireOf(trusted, source);
    return { cluster: backup.cluster, ...(await auditBackup(task, backup)) };
  });
  if (trusted === undefined) {
    warn(
      `the backup was checked only against the cluster file inside it; make sure that yours is cluster ${toHex(report.cluster.id)}, or name it with --cluster`,
    );
  }
  return report;
}

function fieldsOf(report: Report): object {
  const { cluster, snapshot, firstBlock, firstReplayed, transactions, servedBy, falseBlocks } =
    report;
  return {
    clusterId: toHex(cluster.id),
    height: snapshot.height,
    stateRoot: toHex(snapshot.stateRoot),
    keys: snapshot.keyCount,
    complete: firstReplayed === 1,
    firstBlock,
    firstReplayed,
    transactions,
    assets: report.assets,
    servedBy,
    falseBlocks,
  };
}

function linesOf(report: Report): string[] {
  const { cluster, snapshot, firstBlock, firstReplayed, transactions } = report;
  const { height, keyCount, stateRoot } = snapshot;
  const lines = [
    `cluster ${toHex(cluster.id)} at ${heightAndTime(snapshot)}`,
    `state root ${toHex(stateRoot)}, ${counted(keyCount, 'key')}`,
  ];
  if (height === 0) return [...lines, 'the ledger is empty, so there is nothing to replay'];
  if (firstBlock > 1) lines.push(`${blockRange(1, firstBlock - 1)}: pruned, and not checked`);
  if (firstBlock < firstReplayed) {
    lines.push(
      `${blockRange(firstBlock, firstReplayed - 1)}: not replayed; certificates, links and clients' signatures hold`,
      `the state at height ${firstReplayed - 1} matches its certified root, and how it came about is not checked`,
    );
  }
  if (firstReplayed <= height) {
    lines.push(
      `${blockRange(firstReplayed, height)}: replayed, with ${counted(transactions, 'transaction')}; every signature, outcome, write and root holds`,
    );
  }
  for (const { asset, accounts, issued } of report.assets) {
    lines.push(
      `asset ${escapeControls(asset)}: sums to zero over ${counted(accounts, 'account')}, with ${issued} issued`,
    );
  }
  for (const [node, count] of Object.entries(report.servedBy ?? {}))
    lines.push(`${node} served ${counted(count, 'block')}`);
  for (const found of report.falseBlocks ?? [])
    lines.push(`${found.node} served a false block ${found.height}: ${found.reason}`);
  return lines;
}
