/* global Worker, db, openDb, lies -- in the functions that run in the page */

import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { verify } from '../../../dist/client/index.js';
import { findFreePorts } from '../../../dist/scripts/local-cluster/ports.js';
import { useBrowser } from '../../support/browser.js';
import { cli, startCli } from '../../support/cli.js';
import { pidOf, startDev, stopRun } from '../../support/dev.js';
import { temporaryFolder } from '../../support/temporary-folder.js';
import { until } from '../../support/until.js';
import { serveSite } from './site.js';

describe('the SDK in Chromium, with the files of a `veridur dev` whose node3 forges reads', () => {
  const { newPage } = useBrowser();
  let dir, port, dev, site, newcomer;
  const errors = [];

  before(async () => {
    [dir, port] = [temporaryFolder(), await findFreePorts(5)];
    dev = await startDev(['--dir', dir, '--port', `${port}`, '--byzantine', 'node3=forge-reads']);
    site = await serveSite(dir);
  });
  after(async () => {
    site?.close();
    await Promise.all([dev, newcomer].map((run) => run && stopRun(run)));
  });
  afterEach(() => assert.deepEqual(errors.splice(0), []));

  /** A page in which `openDb(options)` sets `db`, and `lies` lists the nodes that were caught. */
  async function visit(origin = site.origin) {
    const page = await newPage({ ignoreHTTPSErrors: true });
    page.on('pageerror', (error) => errors.push(error));
    page.on('console', (line) => /Security Policy/.test(line.text()) && errors.push(line.text()));
    await page.goto(`${origin}/index.html`);
    await page.evaluate(() => {
      globalThis.lies = [];
      globalThis.openDb = async (options) => {
        const { connect } = await import('/veridur.js');
        globalThis.db = await connect({
          cluster: await (await fetch('/cluster.json')).json(),
          key: await (await fetch('/client.key')).text(),
          onMisbehaviour: ({ node }) => lies.push(node),
          timeoutMs: 60_000,
          ...options,
        });
      };
    });
    return page;
  }

  async function run(...args) {
    const { status, stdout, stderr } = await cli([...args, '--dir', dir, '--timeout', '1m']);
    assert.equal(status, 0, stderr);
    return stdout;
  }

  it('commits, reads, and catches the forger', async () => {
    const page = await visit();
    const receipt = await page.evaluate(async () => {
      await openDb({ node: 'node0' });
      await db.put('stock/bolts', '40');
      const commit = await db.transact(async (tx) => {
        tx.put('stock/bolts', `${(await tx.get('stock/bolts')) - 1} Stück`);
      });
      return commit.receipt();
    });
    const { writes } = await verify(receipt, join(dir, 'cluster.json'));
    assert.deepEqual(writes, [{ key: 'stock/bolts', value: '39 Stück' }]);
    assert.equal(await run('get', 'stock/bolts', '--fresh'), '39 Stück\n');

    // A forger that lags, or is outrun, has not been heard to lie yet.
    const caught = await until(async () => {
      const [value, liars] = await page.evaluate(async () => {
        await db.close();
        await openDb({ node: 'node3', seen: db.cursor });
        return [await db.get('stock/bolts'), lies];
      });
      assert.equal(value, '39 Stück');
      return liars[0] && liars;
    });
    assert.deepEqual(caught, ['node3']);
  });

  it('moves the largest value, with no Web Crypto', async () => {
    const page = await visit();
    const isSame = await page.evaluate(async () => {
      for (const name of Object.getOwnPropertyNames(SubtleCrypto.prototype))
        delete SubtleCrypto.prototype[name];
      await openDb({ node: 'node1' });
      const value = Uint8Array.from({ length: 2 ** 20 }, (_, at) => at % 251);
      await db.put('large', value);
      const found = await db.get('large', { valueEncoding: 'bytes' });
      return found.length === value.length && value.every((byte, at) => byte === found[at]);
    });
    assert.ok(isSame);
  });

  it("watches another client's writes, and checks a proof with veridur/verify", async () => {
    const page = await visit();
    const from = await page.evaluate(async () => {
      await openDb();
      return (await db.put('before', '')).height;
    });
    const watching = page.evaluate(async (from) => {
      for await (const { value } of db.watch({ prefix: 'news/', from })) return value;
    }, from);
    await run('put', 'news/1', 'from a terminal');
    assert.equal(await watching, 'from a terminal');

    const verdicts = await page.evaluate(async () => {
      const { VeridurError, verify } = await import('/verify.js');
      const cluster = await (await fetch('/cluster.json')).text();
      const proof = JSON.stringify(await db.prove({ scan: { prefix: 'news/' } }));
      const error = await verify(proof.replace('terminal', 'forger'), cluster).catch((e) => e);
      return [
        (await verify(proof, cluster)).rows.length,
        error instanceof VeridurError,
        error.code,
      ];
    });
    assert.deepEqual(verdicts, [1, true, 'BAD_PROOF']);
  });

  it('works in a worker', async () => {
    site.files.set(
      '/worker.js',
      `import { connect } from '/veridur.js';
       const textOf = async (path) => (await fetch(path)).text();
       const files = { cluster: await textOf('/cluster.json'), key: await textOf('/client.key') };
       const db = await connect({ ...files, timeoutMs: 60000 });
       await db.put('worker', 'at work');
       postMessage(await db.get('worker'));`,
    );
    const page = await visit();
    const value = await page.evaluate(
      () =>
        new Promise((resolve) => {
          new Worker('/worker.js', { type: 'module' }).onmessage = ({ data }) => resolve(data);
        }),
    );
    assert.equal(value, 'at work');
  });

  it('says what is wrong with paths', async () => {
    const page = await visit();
    for (const [options, message] of [
      [{ dir: '.veridur', cluster: undefined }, /a browser has no files/],
      [{ cluster: '/cluster.json' }, /fetch cluster.json first/],
      [{ key: '/client.key' }, /the key option is not .* PEM/],
    ]) {
      const complaint = await page.evaluate(
        (options) => openDb(options).catch((error) => `${error.code}: ${error.message}`),
        options,
      );
      assert.match(complaint, /^INVALID_INPUT/);
      assert.match(complaint, message);
    }
  });

  it('reaches the nodes from an https page, through a proxy with a path for each', async function () {
    if (spawnSync('openssl', ['version']).error) {
      console.log('Skipping the proxy: there is no openssl to make its certificate');
      this.skip();
    }
    const cluster = JSON.parse(readFileSync(join(dir, 'cluster.json'), 'utf8'));
    const names = cluster.members.map(({ name }) => name);
    const host = await site.serveBehindProxy(new Map(names.map((name, at) => [name, port + at])));
    cluster.webSockets = Object.fromEntries(
      names.map((name) => [name, `wss://${host}/nodes/${name}/`]),
    );
    const page = await visit(`https://${host}`);
    const urls = new Set();
    page.on('websocket', (socket) => urls.add(socket.url()));
    const value = await page.evaluate(async (cluster) => {
      await openDb({ cluster });
      await Promise.all([db.put('proxied', 'yes'), db.status()]);
      return db.get('proxied');
    }, cluster);
    assert.equal(value, 'yes');
    await until(() => urls.size >= names.length);
    assert.deepEqual(urls, new Set(Object.values(cluster.webSockets)));
  });

  it('runs the examples of docs/browser.md, which print what it says', async () => {
    const text = readFileSync(new URL('../../../docs/browser.md', import.meta.url), 'utf8');
    const captures = (from, pattern) => Array.from(from.matchAll(pattern), ([, part]) => part);
    const programs = captures(text, /^```js\n(.*?)^```$/gms);
    assert.notEqual(programs.length, 0);
    await run('put', 'deeds/7', 'the mill', '--receipt', join(dir, 'receipt.json'));
    site.files.set('/receipt.json', readFileSync(join(dir, 'receipt.json')));
    for (const program of programs) {
      const linked = program
        .replace("'veridur'", "'/veridur.js'")
        .replace("'veridur/verify'", "'/verify.js'");
      site.files.set('/example.js', linked);
      const page = await visit();
      const printed = await page.evaluate(async () => {
        const lines = [];
        console.log = (...parts) => lines.push(parts.join(' '));
        await import('/example.js');
        return lines;
      });
      assert.deepEqual(printed, captures(program, /\/\/ prints: (.*)$/gm));
    }
  });

  it('goes on past a frozen node, and closes its socket to that one too', async () => {
    const page = await visit();
    await page.evaluate(async () => {
      const sockets = (globalThis.sockets = []);
      globalThis.WebSocket = class extends globalThis.WebSocket {
        constructor(url) {
          super(url);
          sockets.push(this);
        }
      };
      await openDb({ node: 'node2' });
      await db.put('frozen', 'not yet');
    });
    process.kill(pidOf(dir, 'node2'), 'SIGSTOP');
    try {
      const value = await page.evaluate(async () => {
        await db.put('frozen', 'now');
        return db.get('frozen').finally(() => db.close());
      });
      assert.equal(value, 'now');
      await until(() =>
        page.evaluate(() => globalThis.sockets.every((each) => each.readyState >= each.CLOSING)),
      );
    } finally {
      process.kill(pidOf(dir, 'node2'), 'SIGCONT');
    }
  });

  it('follows a change of members to a node that its file does not list', async () => {
    const [folder, address] = [join(dir, 'node3-new'), `127.0.0.1:${port + 4}`];
    const key = (await cli(['keygen', join(folder, 'node.key')])).stdout.trim();
    await run('member', 'file', join(folder, 'cluster.json'));
    newcomer = startCli(['node', folder, '--listen', address]);
    await run('member', 'replace', `node3=${key}@${address}`);
    const page = await visit();
    await page.evaluate(() => openDb());
    await until(async () =>
      (await page.evaluate(() => db.status())).some((node) => node.address === address && node.up),
    );
    const { proof } = await page.evaluate(async () => (await db.put('after', '')).receipt());
    assert.equal(proof.changes.length, 1);
  });
});
