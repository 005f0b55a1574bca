import assert from 'node:assert/strict';
import { steadySince } from '../../../dist/scripts/bench/replicas/steady-rate.js';

/** A sample a second, from 10 s on. Each second has 100 reads with so many hits, or none if null. */
function samplesOf(...percents) {
  const samples = [{ seconds: 10, hits: 0, misses: 0 }];
  for (const percent of percents) {
    const { seconds, hits, misses } = samples.at(-1);
    const [gained, lost] = percent === null ? [0, 0] : [percent, 100 - percent];
    samples.push({ seconds: seconds + 1, hits: hits + gained, misses: misses + lost });
  }
  return samples;
}

describe("the benchmark's rule for a steady hit rate", () => {
  it('counts from the end of the first good interval, whatever was missed before', () => {
    assert.equal(steadySince(samplesOf(0, 60, 94, 95, 98, 99, 100)), 14);
  });

  it('starts again after a dip, and after an interval without reads', () => {
    assert.equal(steadySince(samplesOf(99, 99, 80, 99, 99, 99, 99)), 14);
    assert.equal(steadySince(samplesOf(99, 99, null, 99, 99, 99, 99)), 14);
  });

  it('finds none in a rate that is level but low, has not lasted, or was never sampled', () => {
    assert.equal(steadySince(samplesOf(50, 50, 50, 50, 50)), undefined);
    assert.equal(steadySince(samplesOf(50, 99, 99, 99)), undefined);
    assert.equal(steadySince([]), undefined);
  });
});
