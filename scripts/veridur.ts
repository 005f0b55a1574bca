#!/usr/bin/env node

import { Command } from 'commander';
import { addAdministrationCommands } from '../client/cli/admin/commands.js';
import { addClientCommands } from '../client/cli/client-commands.js';
import { runAndExit, throwUsageErrors } from '../client/cli/exit.js';
import { addAuditCommand } from './commands/audit.js';
import { addBackupCommand } from './commands/backup.js';
import { addDevCommand } from './commands/dev.js';
import { addInitCommand } from './commands/init.js';
import { addNodeCommand } from './commands/node.js';
import { addRestoreCommand } from './commands/restore.js';

const program = throwUsageErrors(new Command('veridur')).description(
  'A Byzantine fault-tolerant transactional ledger. Every answer is verified.',
);
addClientCommands(program);
addAdministrationCommands(program);
addInitCommand(program);
addDevCommand(program);
addNodeCommand(program);
addBackupCommand(program);
addRestoreCommand(program);
addAuditCommand(program);

await runAndExit(program);
