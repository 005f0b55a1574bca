import assert from 'node:assert/strict';
import { noting } from '../../support/memory/liars.js';
import { ReplicatedCluster, numberOfReplica } from '../../support/memory/replicas.js';

const large = (text) => text.padEnd(1000, '.');

describe('a replica', () => {
  for (const slices of [[undefined], ['1/2', '2/2'], ['none']]) {
    it(`of the slices ${slices} serves what was written before and after its start`, async () => {
      const world = await (await new ReplicatedCluster(slices).start()).grantReplicas();
      const writer = world.connect();
      const keys = Array.from({ length: 20 }, (_, index) => `k${index}`).sort();
      await world.run(Promise.all(keys.map((key) => writer.put(key, large(key)))));
      for (const index of slices.keys()) await world.startReplica(index);
      await world.untilReplicaHas(0, 0);
      const { height } = await world.run(writer.put('k0', large('new')));
      for (const index of slices.keys()) await world.untilReplicaHas(index, height);

      const requests = [];
      const reader = world.connect({ node: 'replica0', ...noting(requests) });
      const rows = await world.take(reader.scan());
      const expected = keys.map((key) => large(key === 'k0' ? 'new' : key));
      assert.deepEqual(
        rows.map(({ value }) => value),
        expected,
      );
      const [change] = await world.take(reader.watch({ from: height }), 1);
      assert.equal(change.value, large('new'));
      const asked = requests.filter(({ read, feed }) => read ?? feed).map(({ node }) => node);
      assert.deepEqual(new Set(asked), new Set([numberOfReplica(0)]));
      assert.deepEqual(world.accused, []);
    });
  }
});
