import assert from 'node:assert/strict';
import { FIXED_SPLIT_SEEDS, requireClean } from '../seeds.js';
import { simulate } from '../simulate.js';
import { drawSplitPlan } from './plan.js';

/** Draws plans until one is as wanted. */
const drawUntil = (isWanted) => (random) => {
  for (;;) {
    const plan = drawSplitPlan(random);
    if (isWanted(plan)) return plan;
  }
};

describe('the simulator, with several partitions', () => {
  it(`finds no violation in seeds 1 to ${FIXED_SPLIT_SEEDS}`, async () => {
    for (let seed = 1; seed <= FIXED_SPLIT_SEEDS; seed++) await requireClean(seed, true);
  });

  it('gives the same run for the same seed, also when it is traced', async () => {
    const first = await simulate(1, { isSplit: true });
    const lines = [];
    assert.deepEqual(
      await simulate(1, { isSplit: true, print: (line) => lines.push(line) }),
      first,
    );
    assert.ok(lines.some((line) => line.includes('is voted')));
  });

  it('goes on after two partitions have replaced all their members at once', async () => {
    const draw = drawUntil(
      ({ change, partitions }) =>
        partitions.length === 2 &&
        change?.partitions === 0 &&
        !change.after.some((member) => change.before.includes(member)),
    );
    const { violations, counts } = await simulate(1, { isSplit: true, draw });
    assert.deepEqual(violations, []);
    assert.equal(counts['handover that leaves no founder'], 2);
  });
});
