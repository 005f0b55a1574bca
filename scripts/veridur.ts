#!/usr/bin/env node

import { runAndExit } from '../client/cli/exit.js';
import { createProgram } from './commands/program.js';

await runAndExit(await createProgram(process.argv[2]));
