// SIGTERM at awkward moments, and logs that cannot be written, on real processes.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import {
  closeSync,
  constants,
  existsSync,
  openSync,
  readFileSync,
  readdirSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { findFreePorts } from '../../dist/scripts/local-cluster/ports.js';
import { COMMAND, startCli } from '../support/cli.js';
import { startCluster } from '../support/cluster.js';
import { pidOf, stopRun } from '../support/dev.js';
import { removeFolder, temporaryFolder } from '../support/temporary-folder.js';
import { itAtTerminal, startAtTerminal } from '../support/terminal.js';
import { until } from '../support/until.js';

/** Enough blocks that a snapshot is cheaper than they are, and enough bytes for many pieces. */
const KEYS = Array.from({ length: 100 }, (_, number) => `key${number}`);
const valueOf = (key) => key.padEnd(200_000, '.');

describe('a node that is run by hand', function () {
  this.timeout(180_000);
  let local, folder, port, node;
  const words = () => ['node', folder, '--metrics', `${port}`];
  const ask = (route) =>
    fetch(`http://127.0.0.1:${port}/${route}`).then(
      (response) => response.text(),
      () => '',
    );
  const untilReady = () =>
    until(async () => (await ask('readyz')) === 'ready\n', 'it to be ready', 90_000);
  const events = () => Array.from(node.stderr.matchAll(/"event":"(.*?)"/g), ([, event]) => event);

  function untilLogged(event) {
    return until(() => events().includes(event), `the event ${event}`, 60_000);
  }

  async function assertStopsCleanly() {
    const { status, stderr } = await stopRun(node);
    assert.deepEqual([status, existsSync(join(folder, 'pid'))], [0, false], stderr);
  }

  /** Commits need its vote, and it alone serves the reads. */
  async function assertWholeAfterRestart() {
    node = startCli(words());
    await untilReady();
    await local.cluster.kill('node2', 'SIGTERM');
    const db = await local.connect({ node: 'node3', timeoutMs: 60_000 });
    await db.put('needs', 'node3');
    await Promise.all(['node0', 'node1'].map((name) => local.cluster.kill(name, 'SIGTERM')));
    for (const key of KEYS) assert.ok((await db.get(key)) === valueOf(key), key);
    await assertStopsCleanly();
    for (const name of ['node0', 'node1', 'node2']) await local.cluster.restart(name);
  }

  before(async () => {
    local = await startCluster();
    [folder, port] = [join(local.dir, 'node3'), await findFreePorts(1)];
    const db = await local.connect();
    for (const key of KEYS) await db.put(key, valueOf(key));
    await local.cluster.kill('node3', 'SIGTERM');
  });
  afterEach(() => node && stopRun(node, 'SIGKILL'));
  after(() => local?.stop());

  it('stops cleanly while it starts', async () => {
    node = startCli(words());
    assert.equal(await until(() => ask('readyz')), 'not ready: it is starting\n');
    await assertStopsCleanly();
    await assertWholeAfterRestart();
  });

  it('starts over the pid file that SIGKILL left', async () => {
    node = startCli(words());
    await untilLogged('started');
    await stopRun(node, 'SIGKILL');
    assert.equal(pidOf(folder, '.'), node.child.pid);
    node = startCli(words());
    await untilLogged('started');
    assert.equal(pidOf(folder, '.'), node.child.pid);
  });

  it('stops cleanly while it fetches a snapshot', async () => {
    removeFolder(join(folder, 'data'));
    node = startCli(words());
    await untilLogged('transfer-started');
    await assertStopsCleanly();
    assert.ok(!events().includes('transfer-finished'), node.stderr);
    await assertWholeAfterRestart();
  });

  it('stops cleanly while it replaces a damaged store', async () => {
    const store = join(folder, 'data', 'partition0', 'ledger');
    for (const name of readdirSync(store).filter((name) => /\.(ldb|log)$/.test(name))) {
      const bytes = readFileSync(join(store, name));
      writeFileSync(join(store, name), bytes.fill(0x55, bytes.length >>> 1));
    }
    node = startCli(words());
    await untilLogged('damage');
    await assertStopsCleanly();
    await assertWholeAfterRestart();
  });

  it('warns once of a peer that is down, and says when it is back', async () => {
    await local.cluster.kill('node1');
    node = startCli(words());
    await untilLogged('peer-unreachable');
    await local.cluster.restart('node1');
    await untilLogged('peer-back');
    assert.deepEqual(node.stderr.match(/"peer":"\w+"/g), Array(2).fill('"peer":"node1"'));
  });

  for (const [what, redirection] of [
    ['closed', '2>&-'],
    ['on a full disk', '2>/dev/full'],
    ['a full pipe that nobody reads', '2>"$PIPE"'],
  ]) {
    it(`runs and stops with a log that is ${what}`, async () => {
      const pipe = join(temporaryFolder(), 'pipe');
      execFileSync('mkfifo', [pipe]);
      const descriptor = openSync(pipe, constants.O_RDWR | constants.O_NONBLOCK);
      assert.ok(writeSync(descriptor, Buffer.alloc(2 ** 21)) < 2 ** 21, 'the pipe is full');
      const command = ['sh', '-c', `exec "$@" ${redirection}`, 'sh', process.execPath, COMMAND];
      node = startCli(words(), { command, env: { PIPE: pipe } });
      await untilReady();
      await assertStopsCleanly();
      closeSync(descriptor);
    });
  }

  itAtTerminal('writes plain lines to a terminal, and runs on while it is paused', async () => {
    const [pause, resume] = ['\u0013', '\u0011'];
    node = startAtTerminal(words());
    node.child.stdin.write(pause);
    await untilReady();
    assert.equal(node.stdout, '');
    node.child.stdin.write(resume);
    await until(() => /^\S+Z info node3: started at height \d+, listening on /.test(node.stdout));
    process.kill(pidOf(folder, '.'));
    assert.equal((await node.ended).status, 0);
  });
});
