import assert from 'node:assert/strict';
import { existsSync, readFileSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createKeyFile } from '../../dist/client/cli/key-file.js';
import { assertFails, cliOffline, jsonLines } from '../support/cli.js';
import { temporaryFolder } from '../support/temporary-folder.js';

const clusterText = (dir) => readFileSync(join(dir, 'cluster.json'), 'utf8');

describe('veridur init', () => {
  it("writes a local cluster's files to ./.veridur", async () => {
    const cwd = temporaryFolder();
    const [{ members }] = jsonLines(await cliOffline(['init', '--json'], { cwd }));
    assert.deepEqual(members, ['node0', 'node1', 'node2', 'node3']);

    const dir = join(cwd, '.veridur');
    const file = JSON.parse(clusterText(dir));
    assert.equal(file.members[3].address, '127.0.0.1:7403');
    assert.deepEqual([file.admins.length, file.clients], [1, file.admins]);
    assert.equal(clusterText(join(dir, 'node3')), clusterText(dir));
    for (const key of ['client.key', 'node3/node.key']) {
      assert.equal(statSync(join(dir, key)).mode & 0o777, 0o600);
    }
  });

  it('writes nothing where one of its files exists', async () => {
    const dir = temporaryFolder();
    writeFileSync(join(dir, 'cluster.json'), 'precious');
    assertFails(await cliOffline(['init', '--dir', dir]), 2, /cluster.json already exists/);
    assert.deepEqual([readdirSync(dir), clusterText(dir)], [['cluster.json'], 'precious']);
  });

  describe('from public keys', () => {
    const [node, ...admins] = [0, 1, 2, 3].map(() => createKeyFile(join(temporaryFolder(), 'key')));
    const member = ['--member', `paris=${node}@127.0.0.1:7400`];

    it('gives every operator the same file, and warns if nobody may use it', async () => {
      const [first, second] = [temporaryFolder(), temporaryFolder()];
      const flags = admins.toReversed().flatMap((key) => ['--admin', key.toUpperCase()]);
      await cliOffline(['init', '--dir', first, ...member, '--admin', ...admins]);
      const { status, stderr } = await cliOffline(['init', '--dir', second, ...flags, ...member]);
      assert.match(stderr, /^no key has any right yet.*veridur grant/);
      assert.deepEqual([status, readdirSync(second)], [0, ['cluster.json']]);
      assert.equal(clusterText(first), clusterText(second));
      assert.equal(JSON.parse(clusterText(first)).threshold, 2);
    });

    it('notes where browsers reach a member, in the same cluster', async () => {
      const dir = temporaryFolder();
      const args = ['init', '--json', ...member, '--admin', admins[0], '--dir'];
      const results = await Promise.all([
        cliOffline([...args, temporaryFolder()]),
        cliOffline([...args, dir, '--websocket', 'paris=wss://paris.example/ledger?to=1']),
      ]);
      assert.equal(...results.map((result) => jsonLines(result)[0].clusterId));
      const { webSockets } = JSON.parse(clusterText(dir));
      assert.deepEqual(webSockets, { paris: 'wss://paris.example/ledger?to=1' });
    });

    for (const [fault, args, message] of [
      [
        "a stranger's URL",
        [...member, '--admin', admins[0], '--websocket', 'rome=ws://a'],
        /paris/,
      ],
      ['no admin', member, /give --admin/],
      ['a bad member', ['--member', 'paris', '--admin', node], /write --member NAME=PUBKEY@/],
      ["a node's key as an admin's", [...member, '--admin', node], /cannot also be an admin's/],
      ['options of both forms', [...member, '--nodes', '4'], /cannot be used with/],
      ['ports past the last', ['--port', '65534'], /give --port 1 to 65532/],
    ]) {
      it(`refuses ${fault}`, async () => {
        const dir = join(temporaryFolder(), 'new');
        assertFails(await cliOffline(['init', '--dir', dir, ...args]), 2, message);
        assert.ok(!existsSync(dir));
      });
    }
  });
});
