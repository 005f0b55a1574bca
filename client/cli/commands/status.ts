import type { Command } from 'commander';
import { VeridurError, invalidInput } from '../../protocol/errors.js';
import type { NodeStatus } from '../../types.js';
import { type ClientOptions, addClientOptions } from '../options.js';
import { jsonLine, print } from '../output.js';
import { statusReport } from '../status-report.js';
import { withDatabase } from '../with-database.js';

export function addStatusCommand(program: Command): void {
  const command = program.command('status').description('show how each node is');
  addClientOptions(command).action(status);
}

async function status(options: ClientOptions): Promise<void> {
  const nodes = await withDatabase(options, (db) => db.status());
  await print(options.json ? nodes.map(jsonLine).join('') : statusReport(nodes));
  if (!nodes.some(({ up }) => up)) throw explainNoneUp(nodes);
}

function explainNoneUp(nodes: readonly NodeStatus[]): VeridurError {
  if (nodes.some(({ problem }) => problem === 'foreign')) {
    return invalidInput(
      "the nodes at the cluster file's addresses belong to another cluster; use the cluster.json that they were started with",
    );
  }
  if (nodes.some(({ problem }) => problem === 'lying')) {
    return new VeridurError(
      'BAD_PROOF',
      'every answer failed verification; check the nodes and the cluster file',
    );
  }
  return new VeridurError(
    'UNAVAILABLE',
    'no node is up; start them with "veridur dev" or "veridur node FOLDER"',
  );
}
