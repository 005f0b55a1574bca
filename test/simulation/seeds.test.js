import assert from 'node:assert/strict';
import { drawForkPlan } from './plan.js';
import { FIXED_SEEDS, requireClean } from './seeds.js';
import { simulate } from './simulate.js';

const GROUP = 20;

describe('the simulator', () => {
  for (let first = 1; first <= FIXED_SEEDS; first += GROUP) {
    it(`finds no violation in seeds ${first} to ${first + GROUP - 1}`, async () => {
      for (let seed = first; seed < first + GROUP; seed++) await requireClean(seed);
    });
  }

  it('gives the same run for the same seed, whatever ran in between, and when it is traced', async () => {
    const firstRuns = [];
    for (const seed of [2, 3, 4]) firstRuns.push(await simulate(seed));
    for (const first of firstRuns) {
      const lines = [];
      assert.deepEqual(await simulate(first.seed, { print: (line) => lines.push(line) }), first);
      assert.ok(lines.some((line) => line.includes('prePrepare')));
    }
    assert.equal(new Set(firstRuns.map(({ fingerprint }) => fingerprint)).size, 3);
  });

  it('finds a fork when there are f+1 twins', async () => {
    const violations = [];
    for (let seed = 1; seed <= 10; seed++)
      violations.push(...(await simulate(seed, { draw: drawForkPlan })).violations);
    assert.ok(
      violations.some((violation) => /^fork: /.test(violation)),
      violations.join('\n'),
    );
  });

  it('holds with real Ed25519 too', async () => {
    for (const seed of [5, 6])
      assert.deepEqual((await simulate(seed, { realSignatures: true })).violations, []);
  });
});
