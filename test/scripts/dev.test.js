import assert from 'node:assert/strict';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { initLocalCluster } from '../../dist/scripts/local-cluster/init.js';
import { canListenOn, findFreePorts } from '../../dist/scripts/local-cluster/ports.js';
import { assertFails, cli } from '../support/cli.js';
import { isAlive, pidOf, startDev, stopRun } from '../support/dev.js';
import { temporaryFolder } from '../support/temporary-folder.js';
import { until } from '../support/until.js';

describe('veridur dev', () => {
  let dir, port, dev;
  const shape = (nodes) => ['--dir', dir, '--nodes', `${nodes}`, '--port', `${port}`];
  beforeEach(async () => {
    [dir, port] = [join(temporaryFolder(), 'cluster'), await findFreePorts(4)];
  });
  afterEach(() => dev && stopRun(dev));

  it('is not harmed by a second dev, outlives one node, and ends with the last', async () => {
    dev = await startDev([...shape(2), '--metrics', `${port + 2}`]);
    const metrics = await (await fetch(`http://127.0.0.1:${port + 3}/metrics`)).text();
    assert.match(metrics, /^veridur_peer_up{peer="node0"} 1$/m);
    assert.equal(dev.stderr, '');
    const pids = [pidOf(dir, 'node0'), pidOf(dir, 'node1')];
    assertFails(await cli(['dev', '--dir', dir]), 2, /in use|already/);
    assert.deepEqual([pidOf(dir, 'node0'), pidOf(dir, 'node1')], pids);

    process.kill(pids[0], 'SIGKILL');
    await until(() => dev.stderr.includes('node0 ended (SIGKILL) and stays down'));
    assert.deepEqual([existsSync(join(dir, 'node0', 'pid')), isAlive(pids[1])], [false, true]);
    process.kill(pids[1], 'SIGKILL');
    const { status, stderr } = await dev.ended;
    assert.match(stderr, /veridur: every node has ended.*\n$/);
    assert.equal(status, 4);
  });

  it('leaves no node behind, even if it is killed', async () => {
    dev = await startDev(shape(1));
    assert.equal(await canListenOn(port), false);
    await stopRun(dev, 'SIGKILL');
    await until(async () => !existsSync(join(dir, 'node0', 'pid')) && (await canListenOn(port)));
  });

  it('refuses a port in use, making no folder and leaving no node running', async () => {
    const squatter = createServer((socket) => socket.destroy()).listen(port + 1, '127.0.0.1');
    await once(squatter, 'listening');
    try {
      const message = new RegExp(`${port + 1}.*in use`);
      assertFails(await cli(['dev', ...shape(2)]), 2, message);
      assert.ok(!existsSync(dir));
      initLocalCluster(dir, { nodes: 2, port });
      assertFails(await cli(['dev', ...shape(2)]), 2, message);
      assert.ok(await canListenOn(port));
    } finally {
      squatter.close();
    }
  });

  it('refuses options that contradict its folder', async () => {
    initLocalCluster(dir, { nodes: 1, port });
    assertFails(await cli(['dev', ...shape(2)]), 2, /was made with --nodes 1, not 2/);
    assertFails(await cli(['dev', ...shape(1), '--metrics', `${port}`]), 2, /metrics cannot take/);
  });

  it('refuses an unknown liar or lie, and makes no folder', async () => {
    assertFails(await cli(['dev', ...shape(2), '--byzantine', 'node0=x']), 2, /forge-reads/);
    assertFails(await cli(['dev', ...shape(2), '--byzantine', 'x=slow']), 2, /no node "x"/);
    assert.ok(!existsSync(dir));
  });
});
