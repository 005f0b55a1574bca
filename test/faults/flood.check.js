import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { connect as connectSocket } from 'node:net';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { createKeyFile } from '../../dist/client/cli/key-file.js';
import { readClusterFile, readKeyFile } from '../../dist/client/files.js';
import { connect } from '../../dist/client/index.js';
import { initLocalCluster } from '../../dist/scripts/local-cluster/init.js';
import { LocalCluster } from '../../dist/scripts/local-cluster/local-cluster.js';
import { findFreePorts } from '../../dist/scripts/local-cluster/ports.js';
import { put } from '../node/fixtures.js';
import { rawClient } from '../support/raw-client.js';
import { removeFolder, temporaryFolder } from '../support/temporary-folder.js';

const MIB = 2 ** 20;
const VALUE = 'v'.repeat(MIB / 256);
/** At each of two nodes. It is more than they let one key have waiting. */
const IN_FLIGHT = 1100;
/** The flood has two phases. Each ends with these bytes or, on a busy machine, after this time. */
const PHASE_BYTES = 400 * MIB;
const PHASE_MS = 40_000;
const RESIDENT_BYTES_MAX = 500 * MIB;
const IDLE_SOCKETS = 300;
const STRANGERS = 4;
const TIMEOUT_MS = 60_000;

const upTo = (count) => Array.from({ length: count }, (_, index) => index);

function residentBytes(pid) {
  return 1024 * Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]);
}

describe('overload, on real processes', function () {
  this.timeout(10 * TIMEOUT_MS);
  let dir, port, nodes, cluster, flooderKey, db;

  before(async () => {
    dir = temporaryFolder();
    port = await findFreePorts(4);
    initLocalCluster(dir, { nodes: 4, port });
    flooderKey = join(dir, 'flooder.key');
    const file = JSON.parse(readFileSync(join(dir, 'cluster.json'), 'utf8'));
    file.clients = [...file.clients, createKeyFile(flooderKey)].sort();
    for (const folder of ['.', ...file.members.map(({ name }) => name)])
      writeFileSync(join(dir, folder, 'cluster.json'), JSON.stringify(file));
    cluster = readClusterFile(join(dir, 'cluster.json'));
    nodes = await LocalCluster.start(dir);
    db = await connect({ dir, node: 'node1', timeoutMs: TIMEOUT_MS });
    await db.put('served', '');
  });

  after(async () => {
    await db?.close();
    await nodes?.stop();
    removeFolder(dir);
  });

  const views = async () => (await db.status()).map(({ view }) => view);

  it('a burst of ten windows ends in writes that committed or were never sent', async () => {
    const COUNT = 200;
    const hasty = await connect({ dir, key: flooderKey, timeoutMs: TIMEOUT_MS });
    const large = 'v'.repeat(MIB / 4);
    const results = await Promise.allSettled(
      upTo(COUNT).map((index) => hasty.put(`burst/${index}`, large)),
    );
    await hasty.close();
    const codes = results.map(({ reason }) => reason?.code ?? 'committed');
    assert.deepEqual(
      [...new Set(codes)].filter((code) => code !== 'UNAVAILABLE'),
      ['committed'],
    );
    const unsent = codes.indexOf('UNAVAILABLE');
    if (unsent >= 0)
      assert.equal(await db.get(`burst/${unsent}`, { freshness: 'strict' }), undefined);
  });

  it('one key, idle sockets and strangers cost no view and no memory, and another key is served', async function () {
    if (!existsSync('/proc/self/status')) {
      console.log('    skipped: it watches the nodes through /proc');
      this.skip();
    }
    const viewsBefore = await views();
    const flooder = await rawClient(cluster, readKeyFile(flooderKey));
    const tally = { sentBytes: 0, busy: 0, committed: 0, strangers: 0, served: 0 };
    let isFlooding = true;

    /** It heeds no refusal. Half goes to the leader, and half to the other client's backup. */
    async function flood(lane) {
      while (isFlooding) {
        const signed = flooder.sign({ writes: [put('flood', VALUE)] });
        const { refusal } = await flooder.submit(lane % 2, signed);
        tally.sentBytes += signed.payload.length;
        if (refusal === 'busy') tally.busy++;
        if (refusal === undefined) tally.committed++;
      }
    }
    async function idle() {
      while (isFlooding) {
        const socket = connectSocket(port, '127.0.0.1').resume();
        await Promise.allSettled([once(socket, 'close', { signal: AbortSignal.timeout(6000) })]);
        socket.destroy();
        await delay(1000);
      }
    }
    async function pry() {
      while (isFlooding) {
        const stranger = await rawClient(cluster, randomBytes(32));
        const asked = upTo(500).map(() => stranger.links[0].request({ status: true }));
        if ((await Promise.allSettled(asked)).some(({ value }) => value)) tally.strangers++;
        await stranger.close();
      }
    }
    /** Keeps the other client working until the flood has got this far. Returns the peaks of memory. */
    async function serveThrough(phase) {
      const endMs = performance.now() + PHASE_MS;
      let peaks = nodes.names.map(() => 0);
      do {
        const value = String(++tally.served);
        await db.put('served', value);
        assert.equal(await db.get('served'), value);
        peaks = peaks.map((peak, at) => Math.max(peak, residentBytes(nodes.pid(`node${at}`))));
      } while (tally.sentBytes < phase * PHASE_BYTES && performance.now() < endMs);
      return peaks;
    }

    const load = [
      ...upTo(2 * IN_FLIGHT).map(flood),
      ...upTo(IDLE_SOCKETS).map(idle),
      ...upTo(STRANGERS).map(pry),
    ];
    let warm, last;
    try {
      warm = await serveThrough(1);
      last = await serveThrough(2);
    } finally {
      isFlooding = false;
      await flooder.close();
      await Promise.all(load);
    }

    const report = JSON.stringify({ ...tally, warm, last });
    assert.ok(tally.committed > 0 && tally.strangers > 0, report);
    assert.ok(Math.max(...warm, ...last) < RESIDENT_BYTES_MAX, report);
    assert.deepEqual(await views(), viewsBefore, report);
    // A node that kept what it was sent would have grown by half a phase's bytes.
    assert.ok(
      last.every((bytes, at) => bytes - warm[at] < PHASE_BYTES / 4),
      report,
    );
  });
});
