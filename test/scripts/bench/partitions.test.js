import assert from 'node:assert/strict';
import { Verdict } from '../../../dist/client/protocol/generated/ledger.js';
import { Census } from '../../../dist/scripts/bench/partitions/census.js';
import { equalBatchFindings } from '../../../dist/scripts/bench/partitions/findings.js';
import { SplitPairs } from '../../../dist/scripts/bench/workloads/split-pairs.js';

describe('the benchmark of partitions', () => {
  /** By transaction, its keys and their partitions. */
  async function drawn(pairs, offer) {
    const updates = [];
    await offer({ update: async (keys) => void updates.push(keys) });
    const homeOf = (key) => pairs.layout.findLastIndex(({ from }) => from <= key);
    return updates.map((keys) => ({ keys, homes: keys.map(homeOf) }));
  }

  for (const share of [0, 0.1, 0.5]) {
    it(`makes ${100 * share}% of its transactions global, and loads the partitions alike`, async () => {
      const pairs = new SplitPairs(4, 10);
      const updates = await drawn(pairs, async (target) => {
        for (let count = 0; count < 2000; count++) await pairs.updateAny(target, share);
      });
      const globals = updates.filter(({ homes }) => homes[0] !== homes[1]);
      assert.ok(Math.abs(globals.length - 2000 * share) <= 300 * share, `${globals.length}`);
      for (const partition of [0, 1, 2, 3]) {
        const { length } = updates.filter(({ homes }) => homes[0] === partition);
        assert.ok(Math.abs(length - 500) < 60, `${length}`);
      }
    });
  }

  it('keeps a wave in one partition, with no key twice', async () => {
    const pairs = new SplitPairs(4, 10);
    const updates = await drawn(pairs, (target) => pairs.updateWave(target, 2, 5));
    assert.deepEqual([...new Set(updates.flatMap(({ homes }) => homes))], [2]);
    assert.equal(new Set(updates.flatMap(({ keys }) => keys)).size, 10);
  });

  it('counts a global outcome once, and neither votes nor errands as transactions', () => {
    const census = new Census();
    const global = (verdict, version = 0) => ({ verdict, version, partitions: 0b110 });
    const ends = [global(Verdict.committed, 7), global(Verdict.held), global(Verdict.abandoned)];
    for (const partition of [1, 2]) {
      census.countBlock(partition, [global(Verdict.voted), { verdict: Verdict.staleRead }]);
      census.countBlock(partition, [{ verdict: Verdict.committed, version: 0 }, ...ends]);
    }
    census.countBlock(2, [{ verdict: Verdict.committed, version: 8 }]);
    assert.deepEqual(
      { ...census },
      { blocks: 5, commits: 2, stale: 2, held: 1, otherAborts: 1, errands: 2 },
    );
  });

  it('fails a cost that is over a fifth higher, and batches that are not equal', () => {
    const measured = (partitions, serversCost, commits) => ({
      partitions,
      result: { serversCost, clientCost: 100, perSecond: 1 },
      census: { commits, aborts: 0, blocks: 10 },
    });
    const judged = (cost, commits) =>
      equalBatchFindings(measured(1, 900, 640), measured(4, cost, commits), 64).map(
        ({ holds }) => holds,
      );
    assert.deepEqual(judged(1100, 640), [true, true]);
    assert.deepEqual(judged(1101, 640), [true, false]);
    assert.deepEqual(judged(900, 700), [false, true]);
    assert.deepEqual(judged(900, 600), [false, true]);
  });
});
