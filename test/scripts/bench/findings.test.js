import assert from 'node:assert/strict';
import { drawCurves } from '../../../dist/scripts/bench/plot.js';
import { againstEtcd } from '../../../dist/scripts/bench/targets/rivals.js';

describe("the benchmark's findings", () => {
  const result = (perSecond, medianMs) => ({ perSecond, medianMs, summary: `${perSecond}/s` });
  const etcd = result(1000, 2);

  it('hold from the goal on, whichever way it points', () => {
    const rate = (perSecond) =>
      againstEtcd('rate', [result(perSecond), etcd], 'perSecond', { least: 3 });
    const wait = (ms) => againstEtcd('wait', [result(1, ms), etcd], 'medianMs', { most: 3 });
    assert.deepEqual(rate(3000), {
      holds: true,
      text: "rate, times etcd's: 3.00 (goal: at least 3)",
      details: ['3000/s', '1000/s'],
    });
    assert.deepEqual(
      [rate(2999), wait(6), wait(6.1)].map(({ holds }) => holds),
      [false, true, false],
    );
  });

  it('judge nothing without etcd', () => {
    assert.equal(againstEtcd('rate', [result(1)], 'perSecond', { least: 3 }).holds, undefined);
  });

  it('are plotted with rates to the right and latencies upwards, by powers of ten', () => {
    const points = [1, 10, 100].map((medianMs, index) => ({
      inFlight: 4 ** index,
      perSecond: 1000 * (index + 1),
      medianMs,
    }));
    const [, line] = /points="([^"]*)"/.exec(drawCurves([{ name: 'one', points }]));
    assert.equal(line, '247,350 423,247 600,143');
  });
});
