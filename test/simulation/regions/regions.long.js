import assert from 'node:assert/strict';
import { measure, percentileMs } from './measure.js';

const SHORT = { seed: 1, seconds: 8, users: 500, perSecond: 40, warmUpMs: 4000 };

// Time is simulated and the seed is fixed, so these figures are the same on any machine.
describe('three regions, 90, 100 and 170 ms apart', () => {
  for (const [deployment, updateMsMax] of [
    ['home', 20],
    ['spread', 220],
  ]) {
    it(`keep local transactions fast beside 10% of global ones, with members ${deployment}`, async () => {
      const alone = await measure({ ...SHORT, deployment, mix: '0%' });
      const mixed = await measure({ ...SHORT, deployment, mix: '10%' });
      assert.deepEqual(mixed.ledFrom, [0, 1, 2]);
      assert.ok(percentileMs(mixed.samples, 'global follow', 50) > 90);
      assert.ok(percentileMs(mixed.samples, 'local timeline', 50) < 5, 'reads stay in the region');
      assert.ok(percentileMs(mixed.samples, 'local update', 50) < updateMsMax);
      const [before, after] = [alone, mixed].map(({ samples }) =>
        percentileMs(samples, 'local', 99),
      );
      assert.ok(after <= 1.2 * before, `the 99th percentile rose from ${before} to ${after} ms`);
    });
  }
});
