import assert from 'node:assert/strict';
import { temporaryFolder } from '../../support/temporary-folder.js';
import { startScript } from '../run-script.js';

describe('the benchmark', () => {
  it('says that there is no etcd, runs alone, checks its data and cleans up', async () => {
    const flags = ['--duration=1', '--warm-up=0', '--in-flight=8', '--json'];
    const bench = startScript('bench', flags, { PATH: temporaryFolder() });
    const pids = await bench.nodePids();
    const { status, stdout, stderr } = await bench.ended;
    assert.match(stderr, /no etcd on PATH/);
    const { veridur, etcd, payments, oneAccountGoal } = JSON.parse(stdout);
    // So short a run says nothing of speed.
    assert.equal(status, oneAccountGoal.isMet ? 0 : 1, stderr);
    assert.deepEqual([payments.aborts, payments.audit.total, payments.audit.holds], [0, 0, true]);
    assert.equal(etcd, null);
    assert.ok(veridur.audit.holds && veridur.transfers.attemptsPerCommit >= 1);
    bench.assertLeftNothing(pids);
  });

  it('refuses a duration without a bound, in one line', async () => {
    const { status, stderr } = await startScript('bench', ['--duration=Infinity']).ended;
    assert.equal(status, 2);
    assert.match(stderr, /^[^\n]*from 0\.1 to 600\.\n$/);
  });
});
