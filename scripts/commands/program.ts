/** The `veridur` command, put together. */

import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { throwUsageErrors } from '../../client/cli/exit.js';
import { bold } from '../../client/cli/output.js';
import { invalidInput } from '../../client/protocol/errors.js';
import { addExamples } from './examples.js';

type AddCommand = (program: Command) => void;

/** In the order of the help. Loading them all would add a fifth to the time of a `get`. */
const COMMANDS = new Map<string, () => Promise<AddCommand>>(
  Object.entries({
    get: async () => (await import('../../client/cli/commands/get.js')).addGetCommand,
    put: async () => (await import('../../client/cli/commands/put.js')).addPutCommand,
    del: async () => (await import('../../client/cli/commands/del.js')).addDelCommand,
    scan: async () => (await import('../../client/cli/commands/scan.js')).addScanCommand,
    tx: async () => (await import('../../client/cli/commands/tx.js')).addTxCommand,
    import: async () => (await import('../../client/cli/commands/import.js')).addImportCommand,
    export: async () => (await import('../../client/cli/commands/export.js')).addExportCommand,
    history: async () => (await import('../../client/cli/commands/history.js')).addHistoryCommand,
    watch: async () => (await import('../../client/cli/commands/watch.js')).addWatchCommand,
    outcome: async () => (await import('../../client/cli/commands/outcome.js')).addOutcomeCommand,
    verify: async () => (await import('../../client/cli/commands/verify.js')).addVerifyCommand,
    asset: async () => (await import('../../client/cli/books/asset.js')).addAssetCommand,
    account: async () => (await import('../../client/cli/books/account.js')).addAccountCommand,
    transfer: async () => (await import('../../client/cli/books/transfer.js')).addTransferCommand,
    balance: async () => (await import('../../client/cli/books/balance.js')).addBalanceCommand,
    statement: async () =>
      (await import('../../client/cli/books/statement.js')).addStatementCommand,
    status: async () => (await import('../../client/cli/commands/status.js')).addStatusCommand,
    keygen: async () => (await import('../../client/cli/commands/keygen.js')).addKeygenCommand,
    rights: async () => (await import('../../client/cli/admin/rights.js')).addRightsCommands,
    admin: async () => (await import('../../client/cli/admin/admins.js')).addAdminsCommand,
    member: async () => (await import('../../client/cli/admin/members.js')).addMemberCommand,
    proposals: async () =>
      (await import('../../client/cli/admin/proposals.js')).addProposalsCommand,
    init: async () => (await import('./init.js')).addInitCommand,
    dev: async () => (await import('./dev.js')).addDevCommand,
    node: async () => (await import('./node.js')).addNodeCommand,
    replica: async () => (await import('./replica.js')).addReplicaCommand,
    gateway: async () => (await import('../../client/cli/commands/gateway.js')).addGatewayCommand,
    backup: async () => (await import('./backup.js')).addBackupCommand,
    restore: async () => (await import('./restore.js')).addRestoreCommand,
    audit: async () => (await import('./audit.js')).addAuditCommand,
  }),
);

/** Other programs' words. Going by the letters, Commander would suggest `get` for `set`. */
const MEANT = new Map(
  Object.entries({
    set: 'put',
    delete: 'del',
    rm: 'del',
    ls: 'scan',
    list: 'scan',
    pay: 'transfer',
    version: '--version',
  }),
);

/** With the one command that `word` names, or else with all. */
export async function createProgram(word = ''): Promise<Command> {
  const program = throwUsageErrors(new Command('veridur'))
    .description('A Byzantine fault-tolerant transactional ledger. Every answer is verified.')
    .version(readVersion(), '-V, --version', 'print the version')
    .configureHelp({ styleTitle: bold })
    // Else `put KEY -V` would print the version, and exit as if it had written.
    .enablePositionalOptions();
  const meant = MEANT.get(word);
  if (meant !== undefined) {
    program.on('command:*', () => {
      throw invalidInput(`unknown command '${word}' (Did you mean ${meant}?); see --help`);
    });
  }
  const named = COMMANDS.get(word);
  const loading = (named ? [named] : [...COMMANDS.values()]).map((load) => load());
  for (const add of await Promise.all(loading)) add(program);
  addExamples(program);
  return program;
}

function readVersion(): string {
  const text = readFileSync(new URL('../../../package.json', import.meta.url), 'utf8');
  return (JSON.parse(text) as { version: string }).version;
}
