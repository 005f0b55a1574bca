import assert from 'node:assert/strict';
import { censor, slow } from '../../dist/scripts/byzantine/mislead.js';
import { signerNumber } from '../crypto/fixtures.js';
import { MemoryCluster, cluster, otherClient } from '../support/memory/cluster.js';
import { client, clusterWith, hexOf } from './fixtures.js';

const preferring = (leader) =>
  new MemoryCluster({
    cluster: clusterWith({
      clients: [client, otherClient].map(hexOf),
      partitions: [{ from: '', leader }],
    }),
    tuning: { retrialTicks: 20 },
  });

/** One that has just restarted may think that it still leads, so the first member must agree. */
function untilLeads({ clock, nodes }, member) {
  const leads = () =>
    nodes[member].state.isLeading && nodes[member].state.view === nodes[0].state.view;
  return clock.until(leads, `node${member} to lead`);
}

describe('a cluster with a preferred leader', () => {
  it('has the same genesis, and is led by it within half a second', async () => {
    const world = await preferring('node2').start();
    assert.equal(world.cluster.id, cluster.id);
    await untilLeads(world, 2);
    assert.ok(world.clock.monotonicMs() < 500);
    await world.run(world.connect().put('a', '1'));
    assert.equal(world.nodes[0].state.view, 2);
  });

  it('goes back to it after it has been down, and after it has lost its data', async () => {
    const world = await preferring('node2').start();
    const db = world.connect();
    for (const lost of [[], ['consensus', 'ledger']]) {
      await untilLeads(world, 2);
      await world.wipe(2, ...lost);
      for (let round = 0; round < 6; round++) await world.run(db.put('a', `${round}`));
      await untilLeads(await world.start(2), 2);
      assert.equal(world.nodes[2].state.height, world.nodes[0].state.height);
    }
    assert.equal(world.nodes[2].state.epoch, 1);
    await world.run(db.put('a', 'last'));
  });

  it('keeps it through a new epoch', async () => {
    const world = await preferring('node2').start();
    await world.run(world.connect().put('a', '1'));
    await untilLeads(world, 2);
    await world.wipe(1, 'consensus');
    await world.start(1);
    await world.clock.until(() => world.nodes[2].state.epoch === 1);
    await world.run(world.connect().put('a', '2'));
    assert.deepEqual([world.nodes[2].state.isLeading, world.nodes[2].state.view], [true, 2]);
  });

  for (const mode of [censor, slow]) {
    it(`tries it ever more rarely in the mode ${mode.name}, and loses no write`, async () => {
      const world = preferring('node2');
      const { clock } = world;
      world.tamperings[2] = mode({ cluster, clock, signer: signerNumber(2), report() {} });
      await untilLeads(await world.start(), 2);
      const db = world.connect();
      const waitsMs = [];
      for (let term = 0; term < 3; term++) {
        for (let puts = 0; world.nodes[0].state.leader.name === 'node2'; puts++) {
          assert.ok(puts < 5, 'it is deposed');
          await world.run(db.put(`key${term}`, 'value'));
        }
        const deposedMs = clock.monotonicMs();
        await clock.until(() => world.nodes[0].state.leader.name === 'node2');
        waitsMs.push(clock.monotonicMs() - deposedMs);
      }
      assert.deepEqual(
        waitsMs.map((waitMs) => Math.round(waitMs / 1000)),
        [1, 2, 4],
      );
      assert.equal((await world.take(db.scan())).length, 3);
    });
  }

  it('remembers its depositions in the new epoch that it starts by rejoining', async () => {
    const world = await preferring('node2').start();
    const db = world.connect();
    for (const lost of [[], [], ['consensus']]) {
      await untilLeads(world, 2);
      await world.wipe(2, ...lost);
      await world.run(db.put('a', '1'));
      await world.start(2);
    }
    const startMs = world.clock.monotonicMs();
    await untilLeads(world, 2);
    assert.equal(world.nodes[0].state.epoch, 1);
    assert.ok(world.clock.monotonicMs() - startMs >= 4000);
  });

  it('warns of a name that is no member’s, and works as if there were none', async () => {
    const world = await preferring('nod2').start();
    assert.match((await world.untilLogged(0, 'unknown-leader')).message, /"nod2" is no member/);
    await world.run(world.connect().put('a', '1'));
    assert.equal(world.nodes[0].state.view, 0);
  });
});
