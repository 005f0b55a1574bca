import assert from 'node:assert/strict';
import { measure } from '../../../dist/scripts/bench/measure.js';

describe("the benchmark's measuring, on a made-up clock", () => {
  function measureLatencies(latenciesMs, load) {
    let nowMs = 0;
    const operation = async () => void (nowMs += latenciesMs.shift());
    return measure(operation, { inFlight: 1, ...load }, () => nowMs);
  }

  it('counts neither the warm-up nor what ends late', async () => {
    const result = await measureLatencies([1, 99, 300, 10, 40, 20, 30, 900], {
      warmUpMs: 100,
      durationMs: 500,
    });
    assert.deepEqual(result, { operations: 5, perSecond: 10, medianMs: 30, percentile99Ms: 300 });
  });

  it('says so when nothing ended in time', async () => {
    await assert.rejects(
      measureLatencies([900], { warmUpMs: 0, durationMs: 500 }),
      /longer --duration/,
    );
  });

  it('keeps the given number in flight, and leaves none behind', async () => {
    let [nowMs, inFlight] = [0, 0];
    const counts = [];
    async function operation() {
      counts.push(++inFlight);
      await new Promise(setImmediate);
      nowMs++;
      inFlight--;
    }
    await measure(operation, { inFlight: 8, warmUpMs: 0, durationMs: 100 }, () => nowMs);
    assert.deepEqual([new Set(counts.slice(7)), inFlight], [new Set([8]), 0]);
  });
});
