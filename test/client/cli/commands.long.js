import assert from 'node:assert/strict';
import { copyFileSync, existsSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { cursorAt } from '../../../dist/client/cursor.js';
import { checkFile } from '../../../dist/client/cli/import/rows.js';
import { storeTable } from '../../../dist/client/cli/import/store.js';
import { createKeyFile } from '../../../dist/client/cli/key-file.js';
import { commitSteps } from '../../../dist/client/cli/tx/run.js';
import { parseScript } from '../../../dist/client/cli/tx/script.js';
import { VeridurError } from '../../../dist/client/index.js';
import { readClusterFile } from '../../../dist/client/files.js';
import { initLocalCluster } from '../../../dist/scripts/local-cluster/init.js';
import { COMMAND, assertFails, cli, jsonLines, startCli } from '../../support/cli.js';
import { startCluster } from '../../support/cluster.js';
import { temporaryFile, temporaryFolder } from '../../support/temporary-folder.js';
import { itAtTerminal, startAtTerminal } from '../../support/terminal.js';
import { until } from '../../support/until.js';

describe('the client commands', () => {
  let local, db;
  before(async () => {
    local = await startCluster();
    db = await local.connect();
  });
  after(() => local?.stop());

  const run = (args, options) => cli([...args, '--dir', local.dir], options);
  const stored = (key) => db.get(key, { freshness: 'strict' });
  const store = (entries) =>
    db.transact((tx) => Object.entries(entries).forEach(([key, value]) => tx.put(key, value)));

  describe('get, put and del', () => {
    it('read what the last one wrote', async () => {
      const [{ id, version, height }] = jsonLines(await run(['put', 'n', '-5', '--json']));
      const cursor = cursorAt(height);
      assert.match(id, /^[0-9a-f]{80}$/);
      assert.deepEqual(jsonLines(await run(['get', 'n', 'none', '--json']), 1), [
        { key: 'n', value: '-5', version, height, cursor },
        { key: 'none', value: null, version: 0, height, cursor },
      ]);
      assert.match((await run(['del', 'n'])).stdout, /^committed at height \d+/);
      assertFails(await run(['get', 'n']), 1, /there is no key "n"/);
    });

    it('keep a line for each key asked, in order', async () => {
      await store({ a: '1', b: '2' });
      const { status, stdout } = await run(['get', 'b', 'none', 'a', '--fresh']);
      assert.deepEqual([status, stdout], [1, '2\n\n1\n']);
    });

    it('carry the largest binary value unchanged', async () => {
      const bytes = Buffer.from(Array.from({ length: 2 ** 20 }, (_, at) => at % 256));
      await run(['put', 'large', '--file', temporaryFile('large.bin', bytes)]);
      assert.ok((await run(['get', 'large'])).stdoutBytes.equals(bytes));
    });

    it('end quietly when the pipe closes', async () => {
      await store({ piped: 'v' });
      const get = startCli(['get', 'piped', '--fresh', '--dir', local.dir]);
      get.child.stdout.destroy();
      const { status, stderr } = await get.ended;
      assert.deepEqual([status, stderr], [0, '']);
    });

    it('do not pass a commit off as a wrong call if its result cannot be printed', async function () {
      if (!existsSync('/dev/full')) this.skip();
      const command = ['sh', '-c', '"$@" > /dev/full', 'sh', process.execPath, COMMAND];
      assertFails(await run(['put', 'unprinted', '1'], { command }), 70, /may have committed/);
      assert.equal(await stored('unprinted'), '1');
    });

    it('write only at the version given', async () => {
      const [{ version }] = jsonLines(await run(['put', 'v', '1', '--if-version', '0', '--json']));
      const again = await run(['put', 'v', '2', '--if-version', '0']);
      assertFails(again, 3, new RegExp(`"v" is at version ${version}, not absent`));
      assertFails(await run(['del', 'v', '--if-version', `${version + 1}`]), 3, /is at version/);
      assert.equal(await stored('v'), '1');
      await run(['del', 'v', '--if-version', `${version}`]);
      assert.equal(await stored('v'), undefined);
    });
  });

  describe('scan', () => {
    it('honours its bounds, order and limit', async () => {
      await store({ 's/a': '1', 's/b': '2', 's/c': '3', 's/d': '4', t: '5' });
      const bounded = await run(['scan', 's/', '--from', 's/b', '--to', 's/d', '--fresh']);
      assert.equal(bounded.stdout, 's/b\t2\ns/c\t3\n');
      assert.equal((await run(['scan', 's/', '--reverse', '--limit', '1'])).stdout, 's/d\t4\n');
    });

    it('gives bytes that are not text in base64', async () => {
      await db.put(Buffer.from('raw/\xff', 'latin1'), Buffer.of(0xc3));
      const [row] = jsonLines(await run(['scan', 'raw/', '--json', '--fresh']));
      assert.deepEqual([row.keyBase64, row.valueBase64], ['cmF3L/8=', 'ww==']);
    });

    itAtTerminal('lets no stored control character reach a terminal', async () => {
      await store({ 'evil/\x07': '\x1b[2J\u009b\u202e', 'evil/b': Buffer.of(0x9b, 0x0a) });
      const scan = (env) =>
        startAtTerminal(['scan', 'evil/', '--fresh', '--dir', local.dir], env).ended;
      const [plain, styled] = await Promise.all([
        scan({ NO_COLOR: '1' }),
        scan({ NO_COLOR: '', TERM: 'xterm' }),
      ]);
      const rows = '\r\nevil/\\u0007  \\u001b[2J\\u009b\\u202e\r\nevil/b       \\x9b\\n\r\n';
      assert.equal(plain.stdout, `KEY          VALUE${rows}`);
      assert.equal(styled.stdout, `\x1b[1mKEY          VALUE\x1b[22m${rows}`);
    });
  });

  describe('tx', () => {
    it('runs its steps as one transaction, which sees its own writes', async () => {
      await store({ 'tx/a': '1', 'tx/b': '2' });
      const input = 'expect tx/a 1\nget tx/a\nput tx/c two words\ndel tx/a\nscan tx/\n';
      const lines = jsonLines(await run(['tx', '--json'], { input }));
      assert.match(lines.pop().id, /^[0-9a-f]{80}$/);
      const shown = lines.map(({ key, value }) => `${key}=${value}`);
      assert.deepEqual(shown, ['tx/a=1', 'tx/b=2', 'tx/c=two words']);
      assert.equal(await stored('tx/a'), undefined);
    });

    it('writes and prints nothing if an expectation fails', async () => {
      const file = temporaryFile('pay.tx', 'put paid 1\nget paid\nexpect owed 1\n');
      assertFails(
        await run(['tx', file]),
        3,
        /pay.tx, line 3: expected "owed" to be "1", but it is absent/,
      );
      assert.equal(await stored('paid'), undefined);
    });

    it('shows only the attempt that committed', async () => {
      await store({ raced: 'old' });
      let attempts = 0;
      const racing = {
        transact: (callback) =>
          db.transact(async (tx) => {
            const lines = await callback(tx);
            if (++attempts === 1) await db.put('raced', 'new');
            return lines;
          }),
      };
      const steps = parseScript(Buffer.from('get raced\nput after 1'), 'script');
      const lines = (await commitSteps(racing, steps, { json: true })).value;
      assert.deepEqual([attempts, ...lines.map((line) => JSON.parse(line).value)], [2, 'new']);
    });

    for (const [ending, key, status, value] of [
      ['commits on Ctrl-D', '\x04', 0, 'yes'],
      ['aborts on Ctrl-C', '\x03', 3, undefined],
    ]) {
      itAtTerminal(`answers each step at a terminal, forgives a slip, and ${ending}`, async () => {
        const tx = startAtTerminal(['tx', '--dir', local.dir]);
        await until(() => tx.stdout.includes('tx> '));
        tx.child.stdin.write(`put typed${status} yes\noops\nget typed${status}\n`);
        await until(() => /"oops" is not a step[^]*\tyes[^]*tx> /.test(tx.stdout));
        tx.child.stdin.write(key);
        assert.equal((await tx.ended).status, status);
        assert.equal(await stored(`typed${status}`), value);
      });
    }
  });

  describe('import', () => {
    const rows = (count) => Array.from({ length: count }, (_, at) => `k${at},${at}\n`).join('');

    it('replaces a different value only with --overwrite, and else writes nothing', async () => {
      await store({ 'i/k0': '{"id":"k0","n":"0"}', 'i/k2999': 'other' });
      const file = temporaryFile('rows.csv', `id,n\n${rows(3000)}`);
      const args = ['import', file, '--key-column', 'id', '--prefix', 'i/', '--json'];
      assertFails(await run(args), 3, /line 3001: "i\/k2999" already holds.*--overwrite/);
      assert.equal(await stored('i/k1'), undefined);

      const [result] = jsonLines(await run([...args, '--overwrite']));
      assert.deepEqual([result.rows, result.written, result.unchanged], [3000, 2999, 1]);
      assert.equal(await stored('i/k2999'), '{"id":"k2999","n":"2999"}');
      const [again] = jsonLines(await run(args));
      assert.deepEqual([again.written, again.unchanged, again.id], [0, 3000, null]);
    });

    it('writes nothing if the last line is bad', async () => {
      const file = temporaryFile('rows.csv', `id,n\n${rows(3000)}short\n`);
      assertFails(await run(['import', file, '--prefix', 'bad/']), 2, /line 3002/);
      assert.equal(await stored('bad/0000000001'), undefined);
    });

    it('tries a batch again after an unknown outcome, and writes it once', async () => {
      const commits = [];
      const forgetful = {
        get: (...args) => db.get(...args),
        async transact(callback) {
          if (commits.push(await db.transact(callback)) > 1) return commits.at(-1);
          throw new VeridurError('OUTCOME_UNKNOWN', 'the reply was lost');
        },
      };
      const path = temporaryFile('rows.csv', `id,n\n${rows(2)}`);
      await storeTable(forgetful, await checkFile(path, { prefix: 'lost/' }), true);
      assert.deepEqual(
        commits.map(({ value }) => value),
        [2, 0],
      );
    });
  });

  describe('given files in place of a folder', () => {
    const withKey = (key, args, options) =>
      cli([...args, '--cluster', join(local.dir, 'cluster.json'), '--key', key], options);
    function copyOfKey() {
      const key = join(temporaryFolder(), 'my.key');
      copyFileSync(join(local.dir, 'client.key'), key);
      return key;
    }

    it('remember the snapshot beside the key', async () => {
      const [key, cwd] = [copyOfKey(), temporaryFolder()];
      const [{ height }] = jsonLines(await withKey(key, ['put', 'k', 'v', '--json'], { cwd }));
      const [clusterId] = readdirSync(join(dirname(key), 'seen'));
      assert.ok(existsSync(join(dirname(key), 'seen', clusterId, cursorAt(height))));
      assert.deepEqual(readdirSync(cwd), []);
    });

    it('only warn if they cannot remember it', async () => {
      const key = copyOfKey();
      writeFileSync(join(dirname(key), 'seen'), 'in the way');
      const { status, stderr } = await withKey(key, ['put', 'k', 'v']);
      assert.match(stderr, /^veridur: warning: cannot write .*--fresh\n$/);
      assert.equal(status, 0);
    });

    it("refuse a stranger's key", async () => {
      const key = join(temporaryFolder(), 'stranger.key');
      createKeyFile(key);
      assertFails(await withKey(key, ['put', 'k', 'v']), 3, /this key has no rights here/);
    });

    it("refuse another cluster's file", async () => {
      const { port } = readClusterFile(join(local.dir, 'cluster.json')).members[0].address;
      const dir = temporaryFolder();
      initLocalCluster(dir, { port });
      assertFails(
        await cli(['get', 'k', '--dir', dir, '--timeout', '2s']),
        2,
        /another cluster; use/,
      );
    });
  });
});
