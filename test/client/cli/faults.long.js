import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { assertFails, cli, jsonLines } from '../../support/cli.js';
import { startCluster } from '../../support/cluster.js';
import { until } from '../../support/until.js';

describe('the client commands, when nodes fail', () => {
  let local;
  afterEach(() => local?.stop());
  const run = (args) => cli([...args, '--dir', local.dir]);

  it('do not let a stale node fail a condition that holds, or hide the last write', async () => {
    local = await startCluster({ byzantine: { node3: 'stale-reads' } });
    const db = await local.connect({ node: 'node0' });
    // The liar serves for ever the snapshot that it first reports.
    await db.status();
    const { version } = await db.put('k', '2');

    const put = await run(['put', 'k', '3', '--if-version', `${version}`, '--node', 'node3']);
    assert.equal(put.status, 0, put.stderr);
    assert.equal((await run(['get', 'k', '--node', 'node3'])).stdout, '3\n');
    await until(() =>
      local.logs.node3.some((line) => /^node3 misbehaves \(stale-reads\): /.test(line)),
    );
  });

  it('do not let a stale node pass off overwritten rows as imported already', async () => {
    local = await startCluster({ byzantine: { node3: 'stale-reads' } });
    const db = await local.connect({ node: 'node0' });
    const file = join(local.dir, 'prices.csv');
    writeFileSync(file, 'item,price\nbolt,1\n');
    const importVia = (node) =>
      run(['import', file, '--key-column', 'item', '--overwrite', '--node', node]);
    await importVia('node0');
    const { height } = await db.put('other', '');
    const imported = await db.get('bolt');
    // The liar serves for ever the snapshot that it first reports.
    await until(async () => (await db.status())[3].height >= height);
    await db.put('bolt', 'changed');

    const again = await importVia('node3');
    assert.equal(again.status, 0, again.stderr);
    assert.equal(await db.get('bolt', { freshness: 'strict' }), imported);
  });

  it('fail with a bad proof if every node lies', async () => {
    local = await startCluster({ nodes: 1, byzantine: { node0: 'omit-keys' } });
    await (await local.connect()).put('k', 'v');
    const { status, stdout, stderr } = await run(['get', 'k']);
    assert.match(stderr, /node0 was caught lying.*\n.*every answer failed verification.*\n$/);
    assert.deepEqual([status, stdout], [5, '']);
  });

  it('show who is down, read on without a quorum, and cannot say how a write ended', async () => {
    local = await startCluster({ nodes: 2 });
    const db = await local.connect();
    const { height } = await db.put('k', 'v');
    await until(async () => (await db.status())[0].height >= height);
    await local.cluster.kill('node1');
    await until(async () => (await db.status())[0].cannotReach?.length);

    const [first, second] = jsonLines(await run(['status', '--json']));
    const { address } = first;
    assert.deepEqual(first, {
      name: 'node0',
      address,
      up: true,
      role: 'node',
      slice: null,
      problem: null,
      leader: true,
      view: 0,
      height,
      lag: 0,
      partitions: 1,
      epoch: 0,
      activity: 'voting',
      cannotReach: ['node1'],
      evidence: null,
    });
    assert.deepEqual([second.name, second.up, second.leader], ['node1', false, false]);
    assert.match(
      (await run(['status'])).stdout,
      /^node0\t.*\tleader\t.*\tnode1\nnode1\t.*\tdown.*\nThe cluster cannot commit.*\n$/,
    );
    assert.equal((await run(['get', 'k', '--raw'])).stdout, 'v');
    assertFails(
      await run(['put', 'k', 'w', '--timeout', '1s']),
      6,
      /transaction [0-9a-f]{80} got no/,
    );
  });
});
