import type { Command } from 'commander';
import { createKeyFile } from '../key-file.js';
import { type LocalOptions, jsonOption } from '../options.js';
import { jsonLine, print } from '../output.js';

export function addKeygenCommand(program: Command): void {
  program
    .command('keygen')
    .description('write a new private key, and print its public key')
    .argument('<FILE>', 'never overwritten')
    .addOption(jsonOption())
    .action(keygen);
}

async function keygen(file: string, { json }: LocalOptions): Promise<void> {
  const publicKey = createKeyFile(file);
  await print(json ? jsonLine({ file, publicKey }) : `${publicKey}\n`);
}
