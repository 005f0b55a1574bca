import assert from 'node:assert/strict';
import { temporaryFolder } from '../../support/temporary-folder.js';
import { startScript } from '../run-script.js';

describe('the benchmark', () => {
  it('says that there is no etcd, runs alone, checks its data and cleans up', async () => {
    const flags = [
      '--only=core',
      '--duration=1',
      '--repeats=1',
      '--warm-up=0',
      '--in-flight=4',
      '--json',
    ];
    const bench = startScript('bench', flags, { PATH: temporaryFolder() });
    const pids = await bench.nodePids();
    const { status, stdout, stderr } = await bench.ended;
    assert.match(stderr, /no etcd on PATH/);
    assert.equal(status, 0, stderr);
    const findings = stdout
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    assert.equal(
      findings.filter(({ details }) => /^Veridur: \d.*CPU \d/.test(details?.[0])).length,
      4,
    );
    assert.deepEqual(findings.at(-1), {
      part: 'core',
      holds: true,
      text: 'Veridur, afterwards: 0 rows are wrong or missing',
    });
    bench.assertLeftNothing(pids);
  });

  it('refuses a duration without a bound, in one line', async () => {
    const { status, stderr } = await startScript('bench', ['--duration=Infinity']).ended;
    assert.equal(status, 2);
    assert.match(stderr, /^[^\n]*from 0\.1 to 600\.\n$/);
  });
});
