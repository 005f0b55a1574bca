import assert from 'node:assert/strict';
import { Request } from '../../dist/client/protocol/generated/wire.js';
import { MemoryCluster } from '../support/memory/cluster.js';

/** Node 3 answers from the snapshot that it has, whatever height it was asked for. */
function ignoreHeight(member, frame) {
  const request = Request.decode(frame);
  if (member !== 3 || request.read === undefined) return frame;
  return Request.encode({ ...request, read: { ...request.read, height: 0 } });
}

describe('a client whose first node has missed a write', () => {
  let world, writer;
  beforeEach(async () => {
    world = await new MemoryCluster().start();
    writer = world.connect();
    await world.run(writer.put('key', 'old'));
    await world.untilCertified(3, 1);
    world.network.isolated.add(3);
    await world.run(writer.put('key', 'new'));
  });

  it('sees the write when its read is strict', async () => {
    const db = world.connect({ node: 3 });
    assert.equal(await world.run(db.get('key')), 'old');
    assert.equal(await world.run(db.get('key', { freshness: 'strict' })), 'new');
  });

  it('takes no snapshot older than one that it has seen', async () => {
    const db = world.connect({ node: 3, rewrite: ignoreHeight });
    await world.run(db.status());
    assert.equal(await world.run(db.get('key')), 'new');
    assert.deepEqual(world.accused, ['node3']);
  });

  it("stays on a transaction's snapshot when the node catches up", async () => {
    const tx = world.connect({ node: 3 }).begin();
    assert.equal(await world.run(tx.get('other')), undefined);
    world.network.isolated.clear();
    await world.untilCertified(3, 2);
    assert.equal(await world.run(tx.get('key')), 'old');
  });
});
