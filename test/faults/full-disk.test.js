import assert from 'node:assert/strict';
import { MemoryCluster } from '../support/memory/cluster.js';

describe('a node whose disk is full', () => {
  for (const [name, promise] of [
    ['consensus', 'prepare'],
    ['ledger', 'attestation'],
  ]) {
    it(`stops with a clear error when its ${name} store fails, and rejoins once there is room`, async () => {
      const world = await new MemoryCluster().start();
      const db = world.connect();
      await world.run(db.put('before', 'one'));
      await world.untilCertified(3, 1);

      const roomy = world.stores[3][name].write;
      world.stores[3][name].write = () => Promise.reject(new Error('No space left on device'));
      await world.run(db.put('during', 'two'));
      assert.equal(
        (await world.run(world.nodes[3].failed)).message,
        'cannot write to the test store (No space left on device); make room on its disk, then start the node again',
      );
      const sentByThen = world.network.sent.length;
      await world.run(db.put('without', 'three'));
      assert.ok(world.network.sent.slice(sentByThen).every(({ from }) => from !== 3));
      assert.ok(world.sent(3, promise).every(({ sequence }) => sequence === 1));

      world.stores[3][name].write = roomy;
      await world.start(3);
      await world.nodes[2].stop();
      const { height, version } = await world.run(db.put('needs', 'node3'));
      await world.untilCertified(3, height);
      assert.equal(version, 4);
    });
  }
});
