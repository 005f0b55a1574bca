#!/usr/bin/env node

import { Command } from 'commander';
import { runAndExit, throwUsageErrors } from '../client/cli/exit.js';

type AddCommand = (program: Command) => void;

/** In the order of the help. Loading them all would add a fifth to the time of a `get`. */
const COMMANDS = new Map<string, () => Promise<AddCommand>>(
  Object.entries({
    get: async () => (await import('../client/cli/commands/get.js')).addGetCommand,
    put: async () => (await import('../client/cli/commands/put.js')).addPutCommand,
    del: async () => (await import('../client/cli/commands/del.js')).addDelCommand,
    scan: async () => (await import('../client/cli/commands/scan.js')).addScanCommand,
    tx: async () => (await import('../client/cli/commands/tx.js')).addTxCommand,
    import: async () => (await import('../client/cli/commands/import.js')).addImportCommand,
    export: async () => (await import('../client/cli/commands/export.js')).addExportCommand,
    history: async () => (await import('../client/cli/commands/history.js')).addHistoryCommand,
    watch: async () => (await import('../client/cli/commands/watch.js')).addWatchCommand,
    outcome: async () => (await import('../client/cli/commands/outcome.js')).addOutcomeCommand,
    verify: async () => (await import('../client/cli/commands/verify.js')).addVerifyCommand,
    asset: async () => (await import('../client/cli/books/asset.js')).addAssetCommand,
    account: async () => (await import('../client/cli/books/account.js')).addAccountCommand,
    transfer: async () => (await import('../client/cli/books/transfer.js')).addTransferCommand,
    balance: async () => (await import('../client/cli/books/balance.js')).addBalanceCommand,
    statement: async () => (await import('../client/cli/books/statement.js')).addStatementCommand,
    status: async () => (await import('../client/cli/commands/status.js')).addStatusCommand,
    keygen: async () => (await import('../client/cli/commands/keygen.js')).addKeygenCommand,
    rights: async () => (await import('../client/cli/admin/rights.js')).addRightsCommands,
    admin: async () => (await import('../client/cli/admin/admins.js')).addAdminsCommand,
    member: async () => (await import('../client/cli/admin/members.js')).addMemberCommand,
    proposals: async () => (await import('../client/cli/admin/proposals.js')).addProposalsCommand,
    init: async () => (await import('./commands/init.js')).addInitCommand,
    dev: async () => (await import('./commands/dev.js')).addDevCommand,
    node: async () => (await import('./commands/node.js')).addNodeCommand,
    gateway: async () => (await import('../client/cli/commands/gateway.js')).addGatewayCommand,
    backup: async () => (await import('./commands/backup.js')).addBackupCommand,
    restore: async () => (await import('./commands/restore.js')).addRestoreCommand,
    audit: async () => (await import('./commands/audit.js')).addAuditCommand,
  }),
);

const program = throwUsageErrors(new Command('veridur')).description(
  'A Byzantine fault-tolerant transactional ledger. Every answer is verified.',
);
const named = COMMANDS.get(process.argv[2] ?? '');
const loading = (named ? [named] : [...COMMANDS.values()]).map((load) => load());
for (const add of await Promise.all(loading)) add(program);

await runAndExit(program);
