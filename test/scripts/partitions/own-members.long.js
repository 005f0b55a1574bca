// node0 alone runs the first partition, and three other processes the second.

import assert from 'node:assert/strict';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { readClusterFile } from '../../../dist/client/files.js';
import { cli } from '../../support/cli.js';
import { startCluster } from '../../support/cluster.js';
import { until } from '../../support/until.js';

const SECOND = ['node1', 'node2', 'node3'];
const timeoutMs = 60_000;

describe('partitions with their own members', () => {
  let world, db;
  const foldersOf = (name) => readdirSync(join(world.dir, name, 'data')).sort();
  const setBoth = (value) => db.transact((tx) => ['a', 'z'].forEach((key) => tx.put(key, value)));

  before(async () => {
    const partitions = [
      { from: '', members: ['node0'] },
      { from: 'm', members: SECOND },
    ];
    world = await startCluster({ partitions });
    db = await world.connect({ timeoutMs });
  });
  after(() => world?.stop());

  it('commit together, though no node runs both', async () => {
    await setBoth('1');
    assert.deepEqual(await db.read((tx) => tx.getMany(['a', 'z'])), ['1', '1']);
    assert.deepEqual([foldersOf('node0'), foldersOf('node1')], [['partition0'], ['partition1']]);
  });

  it('go on with local transactions while one is down, and with all once it is back', async () => {
    await Promise.all(SECOND.map((name) => world.cluster.kill(name)));
    await db.transact(async (tx) => tx.put('b', `after ${await tx.get('a')}`));
    assert.equal(await db.get('b', { freshness: 'strict' }), 'after 1');
    const hasty = await world.connect({ timeoutMs: 300 });
    await assert.rejects(hasty.get('z'), { code: 'UNAVAILABLE' });

    await Promise.all(SECOND.map((name) => world.cluster.restart(name)));
    await setBoth('2');
    assert.deepEqual(await db.read((tx) => tx.getMany(['a', 'z'])), ['2', '2']);
  });

  it('are taken up by a running node that is added to them', async () => {
    const [{ key, address }] = readClusterFile(join(world.dir, 'cluster.json')).file.members;
    const args = ['member', 'add', `node0=${key}@${address}`, '--partition', '1'];
    const { status, stderr } = await cli([...args, '--dir', world.dir, '--timeout', '1m']);
    assert.equal(status, 0, stderr);
    await until(() => existsSync(join(world.dir, 'node0', 'data', 'partition1')));
    await until(() => world.logs.node0.some((line) => line.startsWith('partition 1: may vote')));

    // The second partition now has no quorum without node0.
    await world.cluster.kill('node3');
    await setBoth('3');
    assert.deepEqual(await db.read((tx) => tx.getMany(['a', 'z'])), ['3', '3']);
  });
});
