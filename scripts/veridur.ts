#!/usr/bin/env node

import { Command } from 'commander';
import { addClientCommands } from '../client/cli/client-commands.js';
import { runAndExit, throwUsageErrors } from '../client/cli/exit.js';
import { addDevCommand } from './commands/dev.js';
import { addInitCommand } from './commands/init.js';
import { addNodeCommand } from './commands/node.js';

const program = throwUsageErrors(new Command('veridur')).description(
  'A Byzantine fault-tolerant transactional ledger. Every answer is verified.',
);
addClientCommands(program);
addInitCommand(program);
addDevCommand(program);
addNodeCommand(program);

await runAndExit(program);
