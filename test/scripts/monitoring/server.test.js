import assert from 'node:assert/strict';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { metricsAddress } from '../../../dist/scripts/commands/metrics-options.js';
import { findFreePorts } from '../../../dist/scripts/local-cluster/ports.js';
import { NodeLog } from '../../../dist/scripts/monitoring/node-log.js';
import { observeNode } from '../../../dist/scripts/monitoring/node-metrics.js';
import { serveMonitoring } from '../../../dist/scripts/monitoring/server.js';
import { MemoryCluster, cluster } from '../../support/memory/cluster.js';
import { temporaryFolder } from '../../support/temporary-folder.js';

describe("a node's HTTP routes", () => {
  const log = new NodeLog(() => 'node1', { write: () => undefined, droppedLines: 7 });
  let world, address, observed, close, condition;
  async function ask(path, options) {
    const response = await fetch(`http://127.0.0.1:${address.port}${path}`, options);
    return [response.status, await response.text()];
  }

  before(async () => {
    world = await new MemoryCluster().start();
    const { height } = await world.run(world.connect().put('k', 'v'));
    await world.untilCertified(1, height);
    const dataFolder = temporaryFolder();
    writeFileSync(join(dataFolder, 'table'), Buffer.alloc(1234));
    address = metricsAddress(`${await findFreePorts(1)}`);
    observed = { dataFolder, log, ...observeNode(() => [[undefined, condition]]) };
    close = await serveMonitoring(address, observed);
  });
  beforeEach(() => (condition = world.nodes[1].state));
  after(() => close());

  it('are on loopback unless a host is given', () => {
    assert.deepEqual([address.host, metricsAddress('[::]:9400').host], ['127.0.0.1', '::']);
    for (const text of ['', '0', '65536', 'host', ':9400'])
      assert.throws(() => metricsAddress(text), /Give a port/);
  });

  it('give its state, its log and its disk as metrics', async () => {
    log.warn({ event: 'bad-piece' }, '');
    condition = { ...condition, links: [0, 3].map((member) => cluster.members[member].key) };
    condition.accused = [cluster.members[2].key];
    await ask('/metrics');
    const lines = (await ask('/metrics'))[1].split('\n');
    for (const line of [
      'ready 1',
      'height 1',
      'lag_blocks 0',
      'activity{activity="voting"} 1',
      'activity{activity="joining"} 0',
      'leader{member="node0"} 1',
      'leader{member="node1"} 0',
      'peer_up{peer="node2"} 0',
      'peer_up{peer="node3"} 1',
      'log_events_total{level="warn",event="bad-piece"} 1',
      'evidence{member="node1"} 0',
      'evidence{member="node2"} 1',
      'log_dropped_lines_total 7',
      'disk_used_bytes 1234',
    ])
      assert.ok(lines.includes(`veridur_${line}`), line);
    assert.ok(!lines.some((line) => line.includes('peer="node1"')));
    for (const name of ['veridur_disk_free_bytes', 'process_resident_memory_bytes'])
      assert.match(lines.join('\n'), new RegExp(`^${name} [1-9]`, 'm'));
  });

  it('report no state while it has none, but stay healthy', async () => {
    await ask('/metrics');
    condition = 'repairing';
    const [, text] = await ask('/metrics');
    assert.match(text, /^veridur_ready 0$/m);
    assert.doesNotMatch(text, /^veridur_(height|peer_up)/m);
    assert.deepEqual(await ask('/healthz'), [200, 'ok\n']);
    assert.deepEqual(await ask('/readyz'), [503, 'not ready: it is repairing\n']);
  });

  for (const [change, status, body] of [
    [{ links: [0, 2], lagBlocks: 32 }, 200, /^ready\n$/],
    [{ links: [0] }, 503, /reaches 1 of the other nodes, and a quorum takes 2\n$/],
    [{ activity: 'joining' }, 503, /is new/],
    [{ activity: 'waiting' }, 503, /not a member yet/],
    [{ activity: 'retired' }, 503, /no longer a member/],
    [{ activity: 'rejoining' }, 503, /new epoch/],
    [{ activity: 'transferring', lagBlocks: 33 }, 503, /snapshot; it is 33 blocks behind/],
  ]) {
    it(`answer /readyz with ${status} for ${JSON.stringify(change)}`, async () => {
      condition = { ...condition, ...change };
      const answer = await ask('/readyz?probe');
      assert.equal(answer[0], status);
      assert.match(answer[1], body);
    });
  }

  it('take only small GET and HEAD requests for their own paths', async () => {
    assert.deepEqual(await ask('/metrics', { method: 'HEAD' }), [200, '']);
    assert.equal((await ask('/healthz', { method: 'POST', body: 'x' }))[0], 405);
    assert.equal((await ask('/'))[0], 404);
    assert.equal((await ask('/healthz', { headers: { padding: 'x'.repeat(9000) } }))[0], 431);
  });

  it('answer one request on each connection', async () => {
    const socket = connect(address.port, address.host);
    let text = '';
    socket.on('data', (chunk) => (text += chunk));
    socket.write('GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n'.repeat(3));
    await once(socket, 'close');
    assert.deepEqual(text.match(/^HTTP.*/gm), ['HTTP/1.1 200 OK']);
  });

  it('refuse a port in use', () =>
    assert.rejects(serveMonitoring(address, observed), /metrics port of .* is in use.*--metrics/));
});
