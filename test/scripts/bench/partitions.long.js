import assert from 'node:assert/strict';
import { SplitCluster } from '../../../dist/scripts/bench/partitions/split-cluster.js';
import { Resources } from '../../../dist/scripts/temporary/resources.js';

describe("the benchmark's census of a node with two partitions", () => {
  async function censusOf(offer, count) {
    const afterTurn = await offer.observe();
    await Promise.all(Array.from({ length: count }, offer.operation));
    await afterTurn();
    return offer.census();
  }

  it('finds each wave in a block of its own, and each global commit once', () =>
    Resources.during(async (resources) => {
      const shape = { nodes: 1, partitions: 2, keysEach: 1000 };
      const cluster = await SplitCluster.start(resources, shape);
      const local = await censusOf(cluster.waves(16), 2);
      assert.deepEqual([local.blocks, local.commits, local.aborts, local.errands], [2, 32, 0, 0]);
      const global = await censusOf(cluster.mix(1), 8);
      assert.equal(global.commits, 8);
      assert.ok(global.errands >= 2, 'each partition is brought the votes of the other');
      assert.equal((await cluster.checkAndStop()).holds, true);
    }));
});
