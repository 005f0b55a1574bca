import assert from 'node:assert/strict';
import { toBytes } from '../../../dist/crypto/bytes.js';
import { signerNumber } from '../../crypto/fixtures.js';
import { MemoryCluster } from '../../support/memory/cluster.js';
import { portOfNode } from '../../support/memory/network.js';

const entry = (name, number, port) => ({
  name: toBytes(name),
  key: toBytes(signerNumber(number).publicKey),
  address: toBytes(port === undefined ? '' : `127.0.0.1:${port}`),
});
const newcomer = (number) => entry(`node${number}`, number, portOfNode(number));

describe('a change of members', () => {
  let world, admin, db;
  beforeEach(async () => {
    world = await new MemoryCluster().start();
    [admin, db] = [world.administer(), world.connect()];
    await world.run(db.put('before', 'it'));
  });
  afterEach(() => assert.deepEqual(world.accused, []));

  const change = ({ add = [], replace = [], remove = [] }) =>
    world.run(admin.approve({ members: { add, replace, remove: remove.map(toBytes) } }));
  const namesAt = (number) => world.nodes[number].state.members.map(({ name }) => name);
  const untilVoting = (size, ...numbers) =>
    world.clock.until(
      () =>
        numbers.every((number) => {
          const { activity, members, epoch } = world.nodes[number].state;
          const isInStep = epoch === world.nodes[numbers[0]].state.epoch;
          return activity === 'voting' && members.length === size && isInStep;
        }),
      `nodes ${numbers} to vote among ${size}`,
    );

  it('waits until a quorum of the new members is ready', async () => {
    await change({ add: [4, 5, 6].map(newcomer) });
    await world.clock.pass(5000);
    const { membership } = await world.run(admin.governance(true));
    assert.deepEqual([membership.ready.length, namesAt(0).length], [0, 4]);

    await world.start(4);
    await untilVoting(7, 0, 1, 2, 3, 4);
    await world.run(db.put('after', 'it'));
    await world.start(5, 6);
    await untilVoting(7, 0, 1, 2, 3, 4, 5, 6);
    await Promise.all([0, 1].map((number) => world.nodes[number].stop()));
    await world.run(world.connect({ node: 2 }).put('without', 'two founders'));
  });

  it('is followed from the original file when every founder has a successor at its address', async () => {
    for (const founder of [0, 1, 2, 3]) {
      const successor = 10 + founder;
      await change({ replace: [entry(`node${founder}`, successor)] });
      await world.untilLogged(founder, 'retired');
      await world.nodes[founder].stop();
      world.ports[successor] = portOfNode(founder);
      await world.start(successor);
      await untilVoting(4, successor);
    }
    const late = world.connect();
    assert.equal(await world.run(late.get('before')), 'it');
    await world.run(late.put('after', 'it'));
  });
});
