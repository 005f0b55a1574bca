import type { Command } from 'commander';
import { addDelCommand } from './commands/del.js';
import { addGetCommand } from './commands/get.js';
import { addImportCommand } from './commands/import.js';
import { addKeygenCommand } from './commands/keygen.js';
import { addPutCommand } from './commands/put.js';
import { addScanCommand } from './commands/scan.js';
import { addStatusCommand } from './commands/status.js';
import { addTxCommand } from './commands/tx.js';

/** The commands that need nothing of a node's code, in the order of the help. */
export function addClientCommands(program: Command): void {
  addGetCommand(program);
  addPutCommand(program);
  addDelCommand(program);
  addScanCommand(program);
  addTxCommand(program);
  addImportCommand(program);
  addStatusCommand(program);
  addKeygenCommand(program);
}
