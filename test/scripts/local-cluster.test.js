import assert from 'node:assert/strict';
import { startCluster } from '../support/cluster.js';
import { isAlive, pidOf } from '../support/dev.js';

describe('a local cluster', () => {
  let local;
  before(async () => (local = await startCluster({ nodes: 2 })));
  after(() => local?.stop());

  it('kills a node, restarts it on its data, and stops them all', async () => {
    const { cluster, dir } = local;
    const db = await local.connect({ node: 'node1' });
    await db.put('k', 'before');
    const killed = cluster.pid('node1');
    await cluster.kill('node1');
    assert.ok(!isAlive(killed));

    await cluster.restart('node1');
    assert.equal(cluster.pid('node1'), pidOf(dir, 'node1'));
    // Of two nodes, a strict read needs both.
    assert.equal(await db.get('k', { freshness: 'strict' }), 'before');

    await cluster.stop();
    for (const name of cluster.names) assert.equal(await cluster.ended(name), 'exit code 0');
  });
});
