import assert from 'node:assert/strict';
import { toBytes } from '../../../dist/crypto/bytes.js';
import { Outdated } from '../../../dist/node/read-replica/following.js';
import { forgeHeader } from '../../../dist/scripts/byzantine/forgery.js';
import { signerNumber } from '../../crypto/fixtures.js';
import { altering } from '../../support/memory/liars.js';
import { portOfNode } from '../../support/memory/network.js';
import { members, memoryStore } from '../fixtures.js';
import { KEYS, Stage, distinct } from './stage.js';

const NEWCOMERS = [4, 5, 6, 7];

describe('once every founder has been replaced, a replica', () => {
  const stores = { running: memoryStore(), absent: memoryStore() };
  let world, villain, oldHeight;

  before(async () => {
    world = await new Stage(['1/2', undefined]).open();
    villain = { cluster: world.cluster, signer: members[0], accomplices: [members[1]] };
    await (await world.serve(1, { store: stores.absent })).stop();
    await world.serve(0, { store: stores.running });
    oldHeight = await world.write(KEYS, 'by the founders');
    for (const number of NEWCOMERS)
      world.tamperings[number] = altering((reply) => world.lies[number]?.(reply));
    await world.start(...NEWCOMERS);
    const replace = NEWCOMERS.map((number, seat) => ({
      name: toBytes(`node${seat}`),
      key: toBytes(signerNumber(number).publicKey),
      address: toBytes(`127.0.0.1:${portOfNode(number)}`),
    }));
    await world.run(world.administer().approve({ members: { add: [], remove: [], replace } }));
    for (const member of members.keys()) await world.untilLogged(member, 'retired');
    await world.write(KEYS, 'by the newcomers');
    await world.caughtUp(0);
  });
  afterEach(() => (world.lies = []));

  it('is not stopped for good by a block that their keys have forged', async () => {
    const forge = ({ follow }) => {
      if (!follow?.blocks[0]) return;
      const [block] = follow.blocks;
      block.signed = forgeHeader(villain, block.signed, { stateRoot: 'r'.repeat(32) });
    };
    world.lies = [...members, ...NEWCOMERS].map(() => forge);
    const replica = await world.startReplica(1, { store: stores.absent });
    assert.ok((await world.run(replica.failed)) instanceof Outdated);
  });

  it('does not start from a snapshot of theirs', async () => {
    const newest = world.blocksOf(0).signedHeader(oldHeight);
    await world.replicas[0].stop();
    world.logged = [];
    world.lies = [...members, ...NEWCOMERS].map(
      () =>
        ({ status }) =>
          status && (status.newest = newest),
    );
    await world.startReplica(1);
    await world.clock.until(() => world.replicas[1].state.isCutOff || world.logged.length > 0);
    world.lies = [];
    await world.caughtUp(1);
    assert.ok(world.logged.find(({ event }) => event === 'transfer-started').height > oldHeight);
    await world.replicas[1].stop();
  });

  it('finds the new members by its store, and tells clients of them', async () => {
    await world.replicas[0].stop();
    for (const member of members.keys()) await world.nodes[member].stop();
    await world.write(KEYS, 'with no founder left');
    await world.serve(0, { store: stores.running });
    const db = world.reader('replica0');
    await world.requireRightScan(db);
    assert.deepEqual(distinct(db.servers()), ['replica0']);
    assert.ok((await world.run(db.put('by', 'a client of the genesis'))).height > world.height);
    assert.deepEqual(world.accused, []);
  });
});
