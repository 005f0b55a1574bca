import assert from 'node:assert/strict';
import { encodeMessage } from '../../dist/bft-broadcast/codec.js';
import { DEFAULT_TUNING } from '../../dist/bft-broadcast/settings.js';
import { PeerMessage } from '../../dist/node/peers/generated/peers.js';
import { FRAMES_PER_WRITE_MAX } from '../../dist/node/peers/stall-guard.js';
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

  it('takes only so many frames from each member meanwhile', async () => {
    const world = new MemoryCluster();
    let listener;
    world.partsOf = (member) => {
      if (member !== 2) return {};
      const network = world.network.portOf(member);
      return { network: { ...network, start: (given) => network.start((listener = given)) } };
    };
    await world.start();
    const hold = holdWrites(world.stores[2].consensus, 'accepted/');
    const written = world.connect().put('key', 'value');
    await world.clock.until(() => hold.isHolding);

    const { group } = world.cluster;
    const payload = PeerMessage.encode({ hello: new Uint8Array(16) });
    const hello = encodeMessage(group, { type: 'host', payload });
    const answersTo = (member) =>
      world.sent(2, 'host').filter(({ to, payload }) => {
        return to === member && PeerMessage.decode(payload).laterLife !== undefined;
      }).length;
    for (let count = 0; count < FRAMES_PER_WRITE_MAX + 100; count++)
      listener.onPeerFrame(group.members[3], hello);
    listener.onPeerFrame(group.members[1], hello);
    await world.nodes[3].stop();
    hold.release();
    await world.run(written);
    await world.clock.until(() => answersTo(1) === 1);
    assert.ok(answersTo(3) > 0 && answersTo(3) <= FRAMES_PER_WRITE_MAX, `${answersTo(3)}`);
  });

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

  it('keeps only a window of batches while the others go on, and fetches the rest later', async () => {
    const world = await new MemoryCluster().start();
    const hold = holdWrites(world.stores[3].ledger, 'H');
    const db = world.connect();
    const blocks = 2 * DEFAULT_TUNING.window;
    for (let block = 0; block < blocks; block++) await world.run(db.put('key', `${block}`));
    assert.equal(world.nodes[3].state.lastVersion, DEFAULT_TUNING.window);
    hold.release();
    await world.untilCertified(3, blocks);
    await world.requireVoter(3);
  });
});
