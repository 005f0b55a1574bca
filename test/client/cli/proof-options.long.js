import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { initLocalCluster } from '../../../dist/scripts/local-cluster/init.js';
import { findFreePorts } from '../../../dist/scripts/local-cluster/ports.js';
import { assertFails, cliOffline } from '../../support/cli.js';
import { temporaryFolder } from '../../support/temporary-folder.js';

describe('the options for proofs and the past, before libp2p loads', () => {
  let dir;
  before(async () => {
    dir = temporaryFolder();
    initLocalCluster(dir, { port: await findFreePorts(4) });
  });
  const run = (args) => cliOffline([...args, '--dir', dir], { cwd: dir, input: 'put k v' });

  for (const args of [
    ['put', 'k', 'v', '--receipt'],
    ['del', 'k', '--receipt'],
    ['tx', '--receipt'],
    ['transfer', 'a', 'b', '1', '--receipt'],
    ['get', 'k', '--proof'],
    ['scan', '--proof'],
    ['balance', 'a', '--proof'],
  ]) {
    it(`keep ${args[0]} from overwriting a file`, async () => {
      const key = readFileSync(join(dir, 'client.key'));
      assertFails(await run([...args, 'client.key']), 2, /client.key already exists/);
      assert.deepEqual(readFileSync(join(dir, 'client.key')), key);
    });
  }

  for (const [args, message] of [
    [['del', 'k', '--receipt', 'no/r.json'], /cannot write no\/r.json \(no such file/],
    [['del', 'k', '--receipt', 'client.key/r.json'], /cannot write .*not a directory/],
    [['del', 'k', '--receipt', 'node0'], /node0 is not a file/],
    [['del', 'k', '--receipt', '-'], /give that file's path/],
    [['transfer', '--file', 'f.csv', '--receipt', 'r.json'], /--receipt.*cannot be used with/],
    [['get', 'k', '--at', '3', '--max-age', '5s'], /--at.*cannot be used with/],
    [['get', 'k', '--max-age', '5'], /--max-age.*with a unit/],
    [['watch', '--from', 'yesterday'], /Give a height.*or a cursor/],
    [['outcome', 'order-17'], /"order-17" is not a transaction's id/],
  ]) {
    it(`refuse ${args.join(' ')}`, async () => assertFails(await run(args), 2, message));
  }
});
