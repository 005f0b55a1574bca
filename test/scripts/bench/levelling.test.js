import assert from 'node:assert/strict';
import { judgeLevelling } from '../../../dist/scripts/bench/soak/levelling.js';

/** Twenty minutes of samples. */
const isLevel = (megabytesAt) =>
  judgeLevelling(Array.from({ length: 600 }, (_, index) => megabytesAt(index / 30))).isLevel;
const sawtooth = (minute) => 60 * ((1.5 * minute) % 1);

describe("the soak's rule for levelling off", () => {
  it('passes growth that ends when pruning begins, through the swings of compaction', () => {
    assert.ok(isLevel((minute) => 20 * Math.min(minute, 13) + sawtooth(minute)));
  });

  it('fails steady growth: from nothing, on top of a base, and under those swings', () => {
    assert.ok(!isLevel((minute) => minute));
    assert.ok(!isLevel((minute) => 150 + 5 * minute));
    assert.ok(!isLevel((minute) => 20 * minute + sawtooth(minute)));
  });

  it('fails growth that pruning only halves, and growth that begins late', () => {
    assert.ok(!isLevel((minute) => 10 * minute + 10 * Math.min(minute, 12)));
    assert.ok(!isLevel((minute) => 200 + 20 * Math.max(0, minute - 17)));
  });

  it('fails when there is nothing to compare', () => {
    assert.ok(!judgeLevelling([]).isLevel && !judgeLevelling([100]).isLevel);
  });
});
