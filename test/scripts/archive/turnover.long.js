import assert from 'node:assert/strict';
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { Administration } from '../../../dist/client/administration.js';
import { createKeyFile } from '../../../dist/client/cli/key-file.js';
import { openSessions } from '../../../dist/client/connect.js';
import { readClusterFile } from '../../../dist/client/files.js';
import { connect } from '../../../dist/client/index.js';
import { EVERY_RIGHT } from '../../../dist/client/protocol/rights.js';
import { findFreePorts } from '../../../dist/scripts/local-cluster/ports.js';
import { assertFails, cli, jsonLines, startCli } from '../../support/cli.js';
import { startCluster } from '../../support/cluster.js';
import { removeFolder, temporaryFolder } from '../../support/temporary-folder.js';
import { until } from '../../support/until.js';

const CALL_MS = 60_000;
const bytesOf = (hex) => Buffer.from(hex, 'hex');

describe('the backup of processes that have all been replaced', function () {
  this.timeout(3 * CALL_MS);
  // Each test starts from where the one before left the cluster.
  this.bail(true);
  let founders, original, path, successors, first, heir;
  const running = new Map();

  function newKey(name) {
    const folder = temporaryFolder();
    return { folder, key: join(folder, name), publicKey: createKeyFile(join(folder, name)) };
  }

  /** It remembers nothing from one command to the next. */
  function run({ key }, args, cluster = original) {
    const where = ['--dir', temporaryFolder(), '--cluster', cluster, '--key', key];
    return cli([...args, ...where, '--timeout', `${CALL_MS}ms`, '--json']);
  }
  const json = async (...args) => jsonLines(await run(...args))[0];

  function start(node, ...options) {
    running.set(node, startCli(['node', node.folder, ...options]));
  }

  const untilLogged = (node, event) =>
    until(() => running.get(node).stderr.includes(`"event":"${event}"`), event, CALL_MS);

  async function stop(node) {
    running.get(node).child.kill('SIGTERM');
    await running.get(node).ended;
    running.delete(node);
  }

  async function approve({ key }, ...actions) {
    const sessions = await openSessions({ cluster: original, key, timeoutMs: CALL_MS });
    try {
      for (const action of actions)
        assert.equal((await new Administration(sessions).approve(action)).state, 'done');
    } finally {
      await sessions.close();
    }
  }

  const pay = (id, amount) => ['transfer', 'mint', 'shop', amount, '--id', id];

  before(async () => {
    founders = await startCluster();
    [original, path] = ['cluster.json', 'backup'].map((name) => join(founders.dir, name));
    [first, heir] = [{ key: join(founders.dir, 'client.key') }, newKey('heir.key')];
    const port = await findFreePorts(4);
    successors = [0, 1, 2, 3].map((index) => ({
      ...newKey('node.key'),
      name: `node${index}`,
      address: `127.0.0.1:${port + index}`,
    }));
  });
  after(async () => {
    await Promise.all([...running.keys()].map(stop));
    await founders?.stop();
  });

  it('is refused to a stranger, and to an admin without the right "log"', async () => {
    const expected = new RegExp(`"veridur grant ${heir.publicKey} log"`);
    for (const isAdmin of [false, true]) {
      if (isAdmin) await approve(first, { admins: { add: bytesOf(heir.publicKey), threshold: 1 } });
      for (const args of [['backup', path], ['backup', path, '--fresh'], ['audit']])
        assertFails(await run(heir, args), 3, expected);
    }
  });

  it('is taken and audited with the original cluster file', async () => {
    const rights = (key) => ({ key: bytesOf(key), rights: EVERY_RIGHT, prefix: Buffer.of() });
    const [firstKey] = readClusterFile(original).file.clients;
    await approve(
      heir,
      { grant: rights(heir.publicKey) },
      { revoke: rights(firstKey) },
      { admins: { remove: bytesOf(firstKey) } },
    );
    await json(heir, ['asset', 'create', 'EUR', '--decimals', '2']);
    await json(heir, ['account', 'open', 'mint', '--asset', 'EUR', '--overdraft']);
    await json(heir, ['account', 'open', 'shop', '--asset', 'EUR']);
    await json(heir, pay('before', '10'));

    for (const node of successors) {
      copyFileSync(original, join(node.folder, 'cluster.json'));
      start(node, '--listen', node.address);
    }
    for (const node of successors) await untilLogged(node, 'started');
    const replace = successors.map(({ name, publicKey, address }) => ({
      name: Buffer.from(name),
      key: bytesOf(publicKey),
      address: Buffer.from(address),
    }));
    await approve(heir, { members: { add: [], remove: [], replace } });
    for (const node of successors) await untilLogged(node, 'new-members');
    await json(heir, pay('after', '2.50'));

    const taken = await run(heir, ['backup', path, '--fresh']);
    assert.equal(jsonLines(taken)[0].firstBlock, 1);
    for (const args of [['audit'], ['audit', path]]) {
      const { complete, assets } = await json(heir, args);
      assert.deepEqual(
        [complete, assets],
        [true, [{ asset: 'EUR', accounts: 2, issued: '12.50' }]],
      );
    }
  });

  it('seeds a later member, which has only the original file, and which then votes', async () => {
    const [, seeded, absent] = successors;
    await stop(seeded);
    removeFolder(join(seeded.folder, 'data'));
    assert.equal(jsonLines(await cli(['restore', path, seeded.folder, '--json']))[0].name, 'node1');
    start(seeded);
    await untilLogged(seeded, 'rejoined');
    await stop(absent);
    await json(heir, pay('lost', '1'));
  });

  it('starts a new cluster of those members, in which what was revoked stays so', async () => {
    await Promise.all([...running.keys()].map(stop));
    for (const { folder } of successors) removeFolder(join(folder, 'data'));
    const [{ folder }, ...others] = successors;
    jsonLines(await cli(['restore', path, folder, '--new-genesis', '--json']));
    const renewed = join(folder, 'cluster.json');
    for (const other of others) copyFileSync(renewed, join(other.folder, 'cluster.json'));
    for (const node of successors) start(node);

    const db = await connect({ cluster: renewed, key: heir.key, timeoutMs: CALL_MS });
    try {
      for (const [id, amount] of Object.entries({ before: '10', after: '2.50', lost: '1' }))
        await db.transact((tx) => tx.transfer({ id, from: 'mint', to: 'shop', amount }));
      assert.equal(await db.balance('shop'), '13.50');
    } finally {
      await db.close();
    }
    assertFails(await run(first, ['put', 'a', '1'], renewed), 3, /no rights/);
    assert.deepEqual(readClusterFile(renewed).file.admins, [heir.publicKey]);
    assert.equal((await json(heir, ['audit'], renewed)).complete, true);
  });
});
