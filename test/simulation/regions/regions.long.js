import assert from 'node:assert/strict';
import { measure, percentileMs } from './measure.js';

const SHORT = { seed: 1, seconds: 8, users: 500, perSecond: 30, warmUpMs: 4000 };

// Time is simulated and the seed is fixed, so these figures are the same on any machine.
describe('three regions, 90, 100 and 170 ms apart, with 10% of transactions global', () => {
  it('raise the 99th percentile of local ones by at most 20%, with members spread', async () => {
    const alone = await measure({ ...SHORT, deployment: 'spread', mix: '0%' });
    const mixed = await measure({ ...SHORT, deployment: 'spread', mix: '10%' });
    assert.deepEqual(mixed.ledFrom, [0, 1, 2]);
    for (const name of ['local', 'local update']) {
      const [before, after] = [alone, mixed].map(({ samples }) => percentileMs(samples, name, 99));
      assert.ok(after <= 1.2 * before, `${name}: it rose from ${before} to ${after} ms`);
    }
  });

  // A run this short has too few samples to compare percentiles that are 2 ms apart.
  it('keep local ones within their region, with most members at home', async () => {
    const { samples, ledFrom } = await measure({ ...SHORT, deployment: 'home', mix: '10%' });
    assert.deepEqual(ledFrom, [0, 1, 2]);
    assert.ok(percentileMs(samples, 'local', 99) < 25);
    assert.ok(percentileMs(samples, 'global follow', 50) > 90);
  });
});
