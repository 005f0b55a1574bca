#!/usr/bin/env node

import { Command } from 'commander';
import { runAndExit, throwUsageErrors } from '../client/cli/exit.js';
import { addNodeCommand } from './commands/node.js';

const program = throwUsageErrors(new Command('veridur')).description(
  'A Byzantine fault-tolerant transactional ledger. Every answer is verified.',
);
addNodeCommand(program);

await runAndExit(program);
