import assert from 'node:assert/strict';
import { againstGoal } from '../../../dist/scripts/bench/finding.js';
import { Rows } from '../../../dist/scripts/bench/rows.js';

describe('the recovery benchmark', () => {
  it('judges the worst of its figures', () => {
    assert.ok(againstGoal('gap', [0.5, 0.9], 1, 's').holds);
    assert.deepEqual(againstGoal('gap', [0.5, 1.25, 0.5], 1, 's'), {
      holds: false,
      text: 'gap: 1.25 s, against a goal of 1 s (the worst of 0.50, 1.25, 0.50)',
    });
  });

  it('counts the rows that are changed, missing or were never written', async () => {
    const stored = [];
    const put = (key, value) => stored.push([key, value.toString('latin1')]);
    const db = { transact: async (callback) => ({ value: callback({ put }), height: 1 }) };
    const rows = new Rows(8);
    await rows.fillTo(db, 5);
    assert.equal(await rows.countWrong(stored), 0);
    assert.equal(await rows.countWrong(stored.slice(2)), 2);
    assert.equal(await rows.countWrong(stored.with(0, [stored[0][0], stored[1][1]])), 1);
    assert.equal(await rows.countWrong([...stored, ['row/000000005', '']]), 1);
  });
});
