// Replicas as real processes beside four nodes. The tests share them, and each leaves fewer alive.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { editReplicas } from '../../dist/client/cli/admin/replica-file.js';
import { createKeyFile } from '../../dist/client/cli/key-file.js';
import { readClusterFile } from '../../dist/client/files.js';
import { verify } from '../../dist/client/index.js';
import { findFreePorts } from '../../dist/scripts/local-cluster/ports.js';
import { assertFails, cli, jsonLines, startCli } from '../support/cli.js';
import { startCluster } from '../support/cluster.js';
import { stopRun } from '../support/dev.js';
import { until } from '../support/until.js';

const [FULL, DISK, ...SLICED] = [0, 1, 2, 3, 4].map((index) => `replica${index}`);
const large = (text) => text.padEnd(1000, '.');

async function take(items, count = Infinity) {
  const taken = [];
  for await (const item of items) if (taken.push(item) === count) break;
  return taken;
}

describe('replicas as processes', () => {
  const written = new Map();
  let world, dir, file, writer, deadEnd, metricsPort, lastWrite;

  before(async () => {
    world = await startCluster({
      replicas: [undefined, undefined, '1/3', '2/3', '3/3'].map((slice) => ({
        slice,
        isStarted: false,
      })),
    });
    ({ dir } = world);
    ({ file } = readClusterFile(join(dir, 'cluster.json')));
    metricsPort = await findFreePorts(1);
    deadEnd = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
    await once(deadEnd, 'listening');
    writer = await world.connect({ cluster: { ...file, replicas: [] }, timeoutMs: 30_000 });
  });
  after(async () => {
    await world?.stop();
    deadEnd?.close();
  });

  async function write(key) {
    written.set(key, large(`${key} ${written.size}`));
    lastWrite = await writer.put(key, written.get(key));
  }

  /** A cluster file that leads to this replica, and to nobody else. */
  function fileOfOnly(name) {
    const nowhere = `127.0.0.1:${deadEnd.address().port}`;
    const addresses = Object.fromEntries(file.members.map((member) => [member.name, nowhere]));
    return { ...file, addresses, replicas: file.replicas.filter((each) => each.name === name) };
  }
  const only = (name, options) =>
    world.connect({
      cluster: fileOfOnly(name),
      seen: writer.cursor,
      timeoutMs: 30_000,
      ...options,
    });

  async function assertHasAll(name) {
    const db = await only(name);
    const rows = await take(db.scan());
    assert.deepEqual(new Map(rows.map(({ key, value }) => [key, value])), written);
    await db.close();
  }

  async function metric(name) {
    const text = await (await fetch(`http://127.0.0.1:${metricsPort}/metrics`)).text();
    return Number(new RegExp(`^veridur_${name} (.*)$`, 'm').exec(text)[1]);
  }

  it('says what to run while it lacks its rights, and then starts by itself', async () => {
    const run = startCli(['replica', join(dir, FULL), '--metrics', `${metricsPort}`]);
    const ready = () => fetch(`http://127.0.0.1:${metricsPort}/readyz`);
    const command = () => /veridur (grant \w+ read,log)/.exec(run.stderr)?.[1];
    await until(command);
    assert.equal((await ready()).status, 503);
    assert.equal((await cli([...command().split(' '), '--dir', dir])).status, 0);
    await until(async () => (await ready()).ok);
    assert.equal((await stopRun(run)).status, 0);
    assert.ok(!readdirSync(join(dir, FULL)).includes('pid'));
  });

  it('start from a snapshot while writes go on', async () => {
    await Promise.all(Array.from({ length: 60 }, (_, index) => write(`k${index}`)));
    const flags = {
      [DISK]: ['--disk', `--follow=${FULL}`],
      [SLICED[0]]: ['--cache=16KiB', `--metrics=${metricsPort}`],
    };
    // It can reach no node, and so has all that it serves from other replicas.
    const { addresses } = fileOfOnly(DISK);
    writeFileSync(join(dir, DISK, 'cluster.json'), JSON.stringify({ ...file, addresses }));
    let isStarting = true;
    const starting = world.cluster
      .startReplicas([FULL, DISK, ...SLICED], (name) => flags[name] ?? [])
      .finally(() => (isStarting = false));
    const writing = async () => {
      for (let turn = 0; isStarting; turn++) await write(`k${turn % 90}`);
    };
    await Promise.all([starting, writing()]);
    for (const name of [FULL, DISK, ...SLICED]) {
      assert.match(world.logs[name].join('\n'), /snapshot at height [1-9]/);
      await assertHasAll(name);
    }
  });

  it('count the values of other slices, and cache them within the budget', async () => {
    const db = await only(SLICED[0]);
    assert.ok((await metric('cache_misses_total')) > 0);
    const hits = await metric('cache_hits_total');
    for (const key of [...written.keys()].slice(0, 20))
      for (let time = 0; time < 2; time++) assert.equal(await db.get(key), written.get(key));
    assert.ok((await metric('cache_hits_total')) > hits);
    const bytes = await metric('cache_bytes');
    assert.ok(bytes > 0 && bytes <= 16 * 1024, `${bytes}`);
    assert.equal(await metric('height'), lastWrite.height);
  });

  it('serve balances, proofs and a live watch', async () => {
    const watching = take(
      (await only(DISK)).watch({ prefix: 'live', from: lastWrite.height + 1 }),
      1,
    );
    await writer.createAsset('EUR', { decimals: 2 });
    await writer.openAccount('bank', { asset: 'EUR', overdraft: true });
    await writer.openAccount('shop', { asset: 'EUR' });
    await writer.transfer({ from: 'bank', to: 'shop', amount: '12.50' });
    await write('live');
    assert.equal((await watching)[0].value, written.get('live'));
    for (const name of [FULL, SLICED[1]])
      assert.equal(await (await only(name)).balance('shop'), '12.50');

    const [path, proof] = [join(dir, 'only.json'), join(dir, 'proof.json')];
    writeFileSync(path, JSON.stringify(fileOfOnly(SLICED[1])));
    const at = ['--at', `${lastWrite.height}`];
    const args = [
      'get',
      'live',
      ...at,
      '--proof',
      proof,
      '--dir',
      dir,
      '--cluster',
      path,
      '--json',
    ];
    assert.equal(jsonLines(await cli(args))[0].value, written.get('live'));
    const { rows } = await verify(readFileSync(proof), join(dir, 'cluster.json'));
    assert.equal(rows[0].value, written.get('live'));
  });

  it('give a key what the nodes would, and no more', async () => {
    const key = join(dir, 'guest.key');
    const granting = ['grant', createKeyFile(key), 'read', 'k1', '--dir', dir, '--json'];
    const [{ cursor: seen }] = jsonLines(await cli(granting));
    const guest = await only(FULL, { key, seen });
    assert.equal(await guest.get('k1'), written.get('k1'));
    // Only members are believed when they refuse.
    const hasty = await only(FULL, { key, seen, timeoutMs: 1000 });
    await assert.rejects(hasty.get('k2'), { code: 'UNAVAILABLE' });
    const usual = await world.connect({ key, seen, node: FULL });
    await assert.rejects(usual.get('k2'), { code: 'UNAUTHORIZED' });
  });

  it("let a replica's key be a client's too", async () => {
    const key = join(dir, FULL, 'replica.key');
    const db = await world.connect({ key, node: FULL, seen: writer.cursor });
    assert.equal(await db.get('k1'), written.get('k1'));
    assert.equal((await db.status()).filter(({ role }) => role === 'node').length, 4);
  });

  it('keep a member from taking the name of one', async () => {
    const member = `${FULL}=${createKeyFile(join(dir, 'new.key'))}@127.0.0.1:${deadEnd.address().port}`;
    assertFails(await cli(['member', 'add', member, '--dir', dir]), 2, /replica remove replica0/);
  });

  it('fetch from others what a dead owner had', async () => {
    await world.cluster.kill(SLICED[2]);
    await assertHasAll(SLICED[0]);
  });

  it('start afresh with another slice, and with a damaged store', async () => {
    const afresh = () => world.logs[DISK].filter((line) => line.includes('from a new snapshot'));
    const copy = join(dir, DISK, 'cluster.json');
    editReplicas(copy, (all) => all.map((it) => (it.name === DISK ? { ...it, slice: '1/2' } : it)));
    await world.cluster.restart(DISK);
    assert.match(afresh().join(), /slice has changed/);

    await world.cluster.kill(DISK, 'SIGTERM');
    editReplicas(copy, () => file.replicas);
    const store = join(dir, DISK, 'data', 'partition0', 'replica');
    for (const folder of [store, join(dir, DISK, 'lock')])
      for (const name of readdirSync(folder).filter((each) => each.startsWith('MANIFEST')))
        writeFileSync(join(folder, name), Buffer.alloc(200, 7));
    await world.cluster.restart(DISK);
    assert.match(afresh()[1], /damaged/);
    await write('after damage');
    await assertHasAll(DISK);
  });

  it('serve reads with every node dead, and status says so', async () => {
    await assertHasAll(FULL);
    await Promise.all(world.cluster.names.map((name) => world.cluster.kill(name)));
    await Promise.all(SLICED.slice(0, 2).map((name) => world.cluster.kill(name)));
    const run = (...args) => cli([...args, '--dir', dir]);
    const watch = startCli(['watch', '--from', `${lastWrite.height}`, '--dir', dir]);
    const [get, scan, balance, status] = await Promise.all([
      run('get', 'live', '--node', FULL),
      run('scan', '--json'),
      run('balance', 'shop', '--json'),
      run('status'),
    ]);
    assert.equal(get.stdout, `${written.get('live')}\n`);
    assert.equal(jsonLines(scan).length, written.size);
    assert.equal(jsonLines(balance)[0].balance, '12.50');
    assert.match(status.stdout, /cannot commit.*\n.*Reads still work at replica0, replica1\.\n$/);
    assert.equal(status.status, 0);
    await until(() => watch.stdout.includes(written.get('after damage')));
    await stopRun(watch);
  });

  it('start from another replica, and restart from disk with nobody to follow', async () => {
    await world.cluster.kill(DISK);
    const follower = startCli(['replica', join(dir, SLICED[0])]);
    await assertHasAll(SLICED[0]);
    await Promise.all([stopRun(follower), world.cluster.kill(FULL)]);
    await world.cluster.restart(DISK);
    await assertHasAll(DISK);
  });
});
