import assert from 'node:assert/strict';
import { Administration } from '../../../dist/client/administration.js';
import { Submitter } from '../../../dist/client/cluster/submitter.js';
import { toBytes } from '../../../dist/crypto/bytes.js';
import { forgeHeader } from '../../../dist/scripts/byzantine/forgery.js';
import { signerNumber } from '../../crypto/fixtures.js';
import { SplitCluster } from '../../support/memory/partitions.js';

describe('partitions that hand over to wholly new members at the same time', () => {
  let world;
  before(async () => {
    world = await new SplitCluster(['m'], { nodes: 1 }).start();
    const newcomer = {
      name: toBytes('node1'),
      key: toBytes(signerNumber(1).publicKey),
      address: toBytes('127.0.0.1:7420'),
    };
    const members = { add: [newcomer], replace: [], remove: [toBytes('node0')], partitions: 0 };
    await world.run(new Administration(world.sessions()).approve({ members }));
    world.isMailCut = () => true;
    for (const partition of world.partitions) await partition.start(1);
    for (const partition of world.partitions) await partition.untilLogged(0, 'retired');
    world.isMailCut = () => false;
  });

  it("learn of each other's, and go on ending global transactions", async () => {
    const db = world.connect();
    await world.run(db.transact((tx) => ['a', 'z'].forEach((key) => tx.put(key, 'new'))));
    assert.deepEqual(await world.run(db.read((tx) => tx.getMany(['a', 'z']))), ['new', 'new']);
    assert.deepEqual(world.accused, []);
  });

  it('leave their retired keys no say in what a client has seen of another partition', async () => {
    const sessions = world.sessions();
    const session = sessions.of(0);
    await world.run(new Submitter(session).seeLatest());
    const before = [sessions.cursor, session.seenVersion];

    const genuine = world.partitions[0].blocksOf(0).signedHeader(1);
    const { exchange } = session.see(genuine);
    const posts = exchange.posts.map((post) => ({ ...post, heard: 2 ** 40 }));
    const villain = { cluster: session.cluster, signer: signerNumber(0), accomplices: [] };
    const changes = { lastVersion: 2 ** 40, exchange: { ...exchange, posts, passed: 2 ** 40 } };
    session.see(forgeHeader(villain, genuine, changes));
    assert.deepEqual([sessions.cursor, session.seenVersion], before);
  });
});
