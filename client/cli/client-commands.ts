import type { Command } from 'commander';
import { addAccountCommand } from './books/account.js';
import { addAssetCommand } from './books/asset.js';
import { addBalanceCommand } from './books/balance.js';
import { addStatementCommand } from './books/statement.js';
import { addTransferCommand } from './books/transfer.js';
import { addDelCommand } from './commands/del.js';
import { addGetCommand } from './commands/get.js';
import { addHistoryCommand } from './commands/history.js';
import { addImportCommand } from './commands/import.js';
import { addKeygenCommand } from './commands/keygen.js';
import { addOutcomeCommand } from './commands/outcome.js';
import { addPutCommand } from './commands/put.js';
import { addScanCommand } from './commands/scan.js';
import { addStatusCommand } from './commands/status.js';
import { addTxCommand } from './commands/tx.js';
import { addVerifyCommand } from './commands/verify.js';
import { addWatchCommand } from './commands/watch.js';

/** The commands that need nothing of a node's code, in the order of the help. */
export function addClientCommands(program: Command): void {
  addGetCommand(program);
  addPutCommand(program);
  addDelCommand(program);
  addScanCommand(program);
  addTxCommand(program);
  addImportCommand(program);
  addHistoryCommand(program);
  addWatchCommand(program);
  addOutcomeCommand(program);
  addVerifyCommand(program);
  addAssetCommand(program);
  addAccountCommand(program);
  addTransferCommand(program);
  addBalanceCommand(program);
  addStatementCommand(program);
  addStatusCommand(program);
  addKeygenCommand(program);
}
