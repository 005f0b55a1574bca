import assert from 'node:assert/strict';
import { createPublicKey } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { initLocalCluster } from '../../../dist/scripts/local-cluster/init.js';
import { findFreePorts } from '../../../dist/scripts/local-cluster/ports.js';
import { assertFails, cli, cliOffline, jsonLines } from '../../support/cli.js';
import { temporaryFile, temporaryFolder } from '../../support/temporary-folder.js';

describe('the client commands, with no node running', () => {
  let dir;
  before(async () => {
    dir = temporaryFolder();
    initLocalCluster(dir, { port: await findFreePorts(4) });
  });

  const MIB = 2 ** 20;
  const lines = (count, line) => Array.from({ length: count }, (_, at) => line(at)).join('\n');
  for (const [fault, args, message, input] of [
    ['a long key', ['get', 'k'.repeat(513)], /513 bytes.*use 1 to 512/],
    ['an empty key', ['del', ''], /0 bytes/],
    ['a long prefix', ['scan', 'k'.repeat(513)], /prefix of 513 bytes/],
    ['a large value', ['put', 'k', '--file', '-'], /limit of 1 MiB; split/, Buffer.alloc(MIB + 1)],
    ['a key that was not UTF-8', ['put', 'caf\ufffd', '1'], /argument "caf.+" is not UTF-8/],
    ['two values', ['put', 'k', 'v', '--file', '-'], /not both/],
    ['too many keys', ['tx'], /10,000 keys/, lines(10_001, (at) => `del k${at}`)],
    ['a large transaction', ['tx'], /4 MiB/, lines(5, (at) => `put k${at} ${'v'.repeat(MIB)}`)],
    ['a duration with no unit', ['status', '--timeout', '5'], /--timeout.*such as 500ms/],
    ['a mistyped option', ['get', 'k', '--frsh'], /unknown option '--frsh'.*--fresh/],
    ['an unknown node', ['get', 'k', '--node', 'x'], /no node "x"; choose one of node0/],
    [
      'a missing cluster file',
      ['get', 'k', '--cluster', 'none.json'],
      /no cluster file at none.json; start/,
    ],
  ]) {
    it(`refuse ${fault} in one line, before libp2p loads`, async () => {
      assertFails(await cliOffline([...args, '--json', '--dir', dir], { input }), 2, message);
    });
  }

  it("refuse a later release's cursor by name", async () => {
    assertFails(await cliOffline(['get', 'k', '--at', 'c3.1']), 2, /format 3.*upgrade veridur/);
  });

  it('say where an option goes that comes before their name', async () => {
    assertFails(await cli(['--json', 'get', 'k']), 2, /after the command's name/);
  });

  it('refuse a file that is no cluster file', async () => {
    const file = temporaryFile('package.json', '{"name":"x"}');
    assertFails(
      await cliOffline(['status', '--cluster', file]),
      2,
      /package.json: not a cluster file/,
    );
  });

  it('report an unforeseen error in one line, with a code of its own', async () => {
    assertFails(await cliOffline(['get', 'k', '--dir', dir]), 70, /libp2p was loaded/);
  });

  it('end a write as unavailable, since nothing was submitted', async () => {
    const result = await cli(['put', 'k', 'v', '--timeout', '200ms'], {
      env: { VERIDUR_DIR: dir },
    });
    assertFails(result, 4, /too few nodes answered.*veridur status/);
  });

  it('still list every node in the status', async () => {
    const nodes = jsonLines(await cli(['status', '--json', '--dir', dir]), 4);
    assert.deepEqual(
      nodes.map(({ up }) => up),
      [false, false, false, false],
    );
  });
});

describe('veridur keygen', () => {
  it('writes a private key that OpenSSL reads and only its owner may, and never overwrites', async () => {
    const file = join(temporaryFolder(), 'node0', 'node.key');
    const { status, stdout } = await cliOffline(['keygen', file]);
    const pem = readFileSync(file, 'utf8');
    const { x } = createPublicKey(pem).export({ format: 'jwk' });
    assert.deepEqual([status, stdout], [0, `${Buffer.from(x, 'base64url').toString('hex')}\n`]);
    assert.equal(statSync(file).mode & 0o777, 0o600);

    assertFails(await cliOffline(['keygen', file]), 2, /already exists/);
    assert.equal(readFileSync(file, 'utf8'), pem);
  });
});
