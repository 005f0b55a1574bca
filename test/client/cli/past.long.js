import assert from 'node:assert/strict';
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { createKeyFile } from '../../../dist/client/cli/key-file.js';
import { assertFails, cli, jsonLines, startCli } from '../../support/cli.js';
import { startCluster } from '../../support/cluster.js';
import { temporaryFolder } from '../../support/temporary-folder.js';
import { until } from '../../support/until.js';

describe('the past and the feed on the command line', () => {
  let local, db;
  before(async () => {
    local = await startCluster({ byzantine: { node3: 'omit-keys' } });
    db = await local.connect({ node: 'node0' });
  });
  after(() => local?.stop());

  const start = (...args) => startCli([...args, '--dir', local.dir]);
  const run = (...args) => start(...args).ended;
  const json = async (...args) => jsonLines(await run(...args, '--json'));
  const linesOf = (command, count) => until(() => command.stdout.split('\n').length > count);

  it('reads at a height or a cursor', async () => {
    const first = await db.put('at', '1');
    await db.put('at', '2');
    for (const at of [`${first.height}`, first.cursor]) {
      const [{ value, height }] = await json('get', 'at', '--at', at);
      assert.deepEqual([value, height], ['1', first.height]);
    }
    assertFails(await run('get', 'at', '--at', '9999', '--node', 'node0'), 2, /no height 9999 yet/);
  });

  it('reads an account and its statement as they were', async () => {
    await db.createAsset('EUR', { decimals: 0 });
    for (const name of ['a', 'b']) await db.openAccount(name, { asset: 'EUR', overdraft: true });
    const { cursor } = await db.transfer({ from: 'a', to: 'b', amount: '5' });
    await db.transfer({ from: 'a', to: 'b', amount: '1' });
    for (const command of ['balance', 'statement'])
      assert.deepEqual(
        (await json(command, 'b', '--at', cursor)).map(({ balance }) => balance),
        ['5'],
      );
  });

  it("lists a key's history whole, past a node that omits", async () => {
    const commits = [await db.put('h', 'one'), await db.del('h'), await db.put('h', '')];
    const changes = await json('history', 'h', '--fresh', '--node', 'node3');
    assert.deepEqual(
      changes.map(({ key, value, version, height, id }) => ({ key, value, version, height, id })),
      commits.map(({ version, height, id }, at) => ({
        key: 'h',
        value: ['one', null, ''][at],
        version,
        height,
        id,
      })),
    );
    const [, del, put] = changes.map(
      ({ height, timeMs }) => `${height}\t${new Date(timeMs).toISOString()}`,
    );
    assert.deepEqual(await json('history', 'h', '--limit', '1'), changes.slice(0, 1));
    const rest = await run('history', 'h', '--from', changes[0].cursor);
    assert.equal(rest.stdout, `${del}\tdel\th\n${put}\tput\th\t\n`);
    assertFails(await run('history', 'unwritten', '--node', 'node0'), 1, /never been written/);
  });

  it('watches from now, ends cleanly on SIGINT, and resumes inside a transaction', async () => {
    await db.put('w/0', 'before');
    await run('get', 'w/0', '--fresh');
    const watch = start('watch', 'w/', '--node', 'node3');
    await until(() => watch.stderr.includes('watching from height'));
    await db.put('elsewhere', '');
    const { height } = await db.transact((tx) => ['w/1', 'w/2'].forEach((key) => tx.put(key, 'v')));
    await linesOf(watch, 2);
    watch.child.kill('SIGINT');
    const { status, stdout, stderr } = await watch.ended;
    assert.equal(status, 0, stderr);
    assert.match(stdout, /^\d+\t\S+\tput\tw\/1\tv\n\d+\t\S+\tput\tw\/2\tv\n$/);
    await db.del('w/1');

    async function watched(from, count) {
      const again = start('watch', 'w/', '--from', from, '--json');
      await linesOf(again, count);
      again.child.kill('SIGTERM');
      return jsonLines(await again.ended);
    }
    const all = await watched(`${height}`, 3);
    assert.deepEqual(
      all.map(({ key, value }) => [key, value]),
      [
        ['w/1', 'v'],
        ['w/2', 'v'],
        ['w/1', null],
      ],
    );
    assert.deepEqual(await watched(all[0].cursor, 2), all.slice(1));
    assert.deepEqual(await watched(/add --from (\S+)\n$/.exec(stderr)[1], 1), all.slice(2));
  });

  describe('a watch with more to print than a pipe holds', () => {
    const KEYS = Array.from({ length: 12 }, (_, at) => `big/${10 + at}`);
    before(async () => {
      for (const key of KEYS) await db.put(key, 'x'.repeat(200_000));
    });
    async function stalled() {
      const watch = start('watch', 'big/', '--from', '1', '--json', '--node', 'node0');
      const stdout = watch.child.stdout.pause();
      await until(() => stdout.readableLength >= stdout.readableHighWaterMark);
      return watch;
    }

    it('waits for its reader, and loses nothing', async () => {
      const watch = await stalled();
      await db.put('meanwhile', '');
      watch.child.stdout.resume();
      await linesOf(watch, KEYS.length);
      watch.child.kill('SIGINT');
      assert.deepEqual(
        jsonLines(await watch.ended).map(({ key }) => key),
        KEYS,
      );
    });

    it('ends on SIGINT though nobody reads', async () => {
      const { child } = await stalled();
      child.kill('SIGINT');
      assert.equal(await new Promise((resolve) => child.once('exit', resolve)), 0);
    });

    it('ends quietly when its reader goes', async () => {
      const watch = await stalled();
      watch.child.stdout.destroy();
      const { status, stderr } = await watch.ended;
      assert.deepEqual([status, stderr], [0, '']);
    });
  });

  it('tells a commit, an abort and what never ran apart', async () => {
    const tx = db.begin();
    tx.put('o', `${await tx.get('o')}`);
    const { id, height, version } = await db.put('o', '1');
    const conflict = await tx.commit().catch((error) => error);
    const receipt = join(temporaryFolder(), 'receipt.json');
    const committed = await run('outcome', id, '--receipt', receipt);
    assert.equal((await json('verify', receipt))[0].id, id);
    assert.deepEqual(
      [committed.status, committed.stdout],
      [0, `committed at height ${height}, version ${version}\n`],
    );
    const aborted = await run('outcome', conflict.id);
    assert.equal(aborted.status, 3);
    assert.match(aborted.stdout, /^aborted at height \d+: a key changed/);
    const expired = (Date.now() - 60_000).toString(16).padStart(16, '0') + '00'.repeat(32);
    assert.equal(jsonLines(await run('outcome', expired, '--json'), 3)[0].outcome, 'never');
  });

  it('does not pass a commit off as undone if it may not fetch its receipt', async () => {
    const key = join(temporaryFolder(), 'clerk.key');
    await json('grant', createKeyFile(key), 'write');
    const [{ id }] = await json('put', 'o', '2', '--key', key);
    const result = await run('outcome', id, '--key', key, '--receipt', `${key}.json`);
    assertFails(result, 70, /committed, so do not repeat it.*"log"/);

    const stranger = `${key}.stranger`;
    createKeyFile(stranger);
    assertFails(await run('outcome', id, '--key', stranger), 6, /do not repeat it yet/);
  });

  it('pays for --max-age once, and again when that is too long ago', async () => {
    const dir = temporaryFolder();
    for (const name of ['cluster.json', 'client.key'])
      copyFileSync(join(local.dir, name), join(dir, name));
    const read = async (age) =>
      jsonLines(await cli(['get', 'age', '--max-age', age, '--json', '--dir', dir]))[0];
    const { height } = await db.put('age', '1');
    assert.equal((await read('1h')).height, height + 1);
    assert.equal((await read('1h')).height, height + 1);
    const next = await db.put('age', '2');
    const { value, height: later } = await read('10ms');
    assert.deepEqual([value, later], ['2', next.height + 1]);
  });
});

describe('veridur outcome, after a write that got no answer', () => {
  let local;
  after(() => local?.stop());

  it('is named by the error, and says that it may still commit', async () => {
    local = await startCluster({ nodes: 2 });
    const run = (...args) =>
      cli([...args, '--dir', local.dir, '--node', 'node0', '--timeout', '3s']);
    await (await local.connect()).put('k', 'v');
    await local.cluster.kill('node1');
    const put = await run('put', 'k', 'w');
    assertFails(put, 6, /ask "veridur outcome [0-9a-f]{80}"/);
    const [, id] = /outcome (\w+)"/.exec(put.stderr);
    const [found] = jsonLines(await run('outcome', id, '--json'), 6);
    assert.deepEqual([found.outcome, found.id], ['pending', id]);
  });
});
