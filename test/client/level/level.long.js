import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { VeridurLevel } from '../../../dist/client/level/index.js';
import { startCluster } from '../../support/cluster.js';
import { numberedKeys } from '../shared-cluster.js';

const PROGRAM = fileURLToPath(new URL('run-abstract-suite.js', import.meta.url));
const TIMEOUT_MS = 300_000;
/** In version 3.1.1. */
const ASSERTIONS_MIN = 4664;
/** The suite skips what a database does not declare, so one test of each such part is looked for. */
const OPTIONAL_TESTS = [
  'overwrite key after snapshotting',
  'get() changed entry from snapshot',
  'clear() entries from snapshot',
  'simple has()',
  'simple hasMany()',
];

describe('veridur/level on four real nodes', () => {
  let cluster;
  before(async () => (cluster = await startCluster()));
  after(() => cluster?.stop());

  it("passes abstract-level's own suite, snapshots and has included, and lets its process end", async () => {
    const child = spawn(process.execPath, [PROGRAM], {
      env: { ...process.env, VERIDUR_DIR: cluster.dir },
      timeout: TIMEOUT_MS,
    });
    const [report, errors, [status]] = await Promise.all([
      text(child.stdout),
      text(child.stderr),
      once(child, 'exit'),
    ]);
    const failures = report.match(/^not ok .*(\n {2}.*)*/gm) ?? [];
    assert.deepEqual([failures, status], [[], 0], [...failures, errors].join('\n'));
    const passed = report.match(/^ok \d+/gm).length;
    assert.ok(passed >= ASSERTIONS_MIN, `only ${passed} assertions were made`);
    for (const title of OPTIONAL_TESTS) assert.ok(report.includes(`\n# ${title}\n`), title);
  }).timeout(TIMEOUT_MS + 10_000);

  it('clears more keys than a transaction holds, and refuses such a batch whole', async () => {
    const level = new VeridurLevel(await cluster.connect({ timeoutMs: 45_000 }), {
      prefix: 'many/',
    });
    const puts = numberedKeys('', 10_002).map((key) => ({ type: 'put', key, value: '' }));
    await assert.rejects(level.batch(puts), { code: 'LEVEL_IO_ERROR', message: /10,000 keys/ });
    assert.deepEqual(await level.keys().all(), []);
    await level.batch(puts.slice(2));
    await level.batch(puts.slice(0, 2));
    await level.clear({ reverse: true, limit: 10_001 });
    assert.deepEqual(await level.keys().all(), ['00000']);
  });
});
