import assert from 'node:assert/strict';
import { MemoryCluster } from '../support/memory/cluster.js';

/** Until `release`, a write of any key with this prefix does not finish. */
function holdWrites(store, prefix) {
  const { write } = store;
  const hold = { isHolding: false };
  const released = new Promise((resolve) => (hold.release = resolve));
  store.write = async (changes) => {
    if ([...changes.keys()].some((key) => key.startsWith(prefix))) {
      hold.isHolding = true;
      await released;
    }
    await write(changes);
  };
  return hold;
}

describe('a node whose disk has not finished a write', () => {
  for (const { type, member, store, prefix, isLeaderDown } of [
    { type: 'prePrepare', member: 0, store: 'consensus', prefix: 'accepted/' },
    { type: 'prepare', member: 2, store: 'consensus', prefix: 'accepted/' },
    { type: 'commit', member: 2, store: 'consensus', prefix: 'prepared/' },
    { type: 'viewChange', member: 2, store: 'consensus', prefix: 'view', isLeaderDown: true },
    { type: 'attestation', member: 2, store: 'ledger', prefix: 'H' },
  ]) {
    it(`sends no ${type} until what it stands for is on disk`, async () => {
      const world = await new MemoryCluster().start();
      const hold = holdWrites(world.stores[member][store], prefix);
      if (isLeaderDown) await world.nodes[0].stop();
      const written = world.connect({ node: 1 }).put('key', 'value');

      await world.clock.until(() => hold.isHolding);
      await world.clock.pass(500);
      assert.equal(world.sent(member, type).length, 0, `the ${type} left before the write ended`);

      hold.release();
      await world.clock.until(() => world.sent(member, type).length > 0);
      assert.equal((await world.run(written)).version, 1);
    });
  }

  it('lets decided batches wait, rather than pile up their blocks in memory', async () => {
    const world = await new MemoryCluster().start();
    const hold = holdWrites(world.stores[3].ledger, 'H');
    const db = world.connect();
    for (let block = 0; block < 6; block++) await world.run(db.put('key', 'v'.repeat(600_000)));
    await world.clock.pass(100);
    assert.equal(world.nodes[3].state.lastVersion, 2);
    hold.release();
    await world.untilCertified(3, 6);
  });
});
