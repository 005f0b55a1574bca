import assert from 'node:assert/strict';
import { WRITE_ROUTES } from '../../../dist/client/gateway/routes/writes.js';
import { MemoryCluster } from '../../support/memory/cluster.js';

describe("the gateway's transactions", () => {
  const { answer } = WRITE_ROUTES.find(({ id }) => id === 'transact');
  let world, db;
  const post = (json) =>
    world.run(answer('/v1/transactions', { db, body: Buffer.from(JSON.stringify(json)) }));
  beforeEach(async () => {
    world = await new MemoryCluster().start();
    db = world.connect();
  });

  it('take back a binary row as it was read', async () => {
    await post({
      writes: [{ key: '\ufffd', keyBase64: '/w==', value: '\ufffd', valueBase64: '/g==' }],
    });
    const value = await world.run(db.get(Uint8Array.of(0xff), { valueEncoding: 'bytes' }));
    assert.deepEqual([...value], [0xfe]);
  });

  it('warn that a payment whose condition fails may have been made before', async () => {
    await world.run(db.createAsset('EUR', { decimals: 2 }));
    await world.run(db.openAccount('bank', { asset: 'EUR', overdraft: true }));
    await world.run(db.openAccount('shop', { asset: 'EUR' }));
    const order = {
      expect: [{ key: 'order', version: 0 }],
      writes: [{ key: 'order', value: 'paid' }],
      transfers: [{ id: 'order', from: 'bank', to: 'shop', amount: '5' }],
    };
    await post(order);
    await assert.rejects(post(order), { code: 'CONFLICT', message: /may have paid/ });
    assert.equal(await world.run(db.balance('shop')), '5.00');
  });

  it('that only expect are not fooled by a node that lags', async () => {
    let isLagging = false;
    await world.nodes[3].stop();
    world.tamperings[3] = { fromPeer: () => (frame, pass) => isLagging || pass(frame) };
    await world.start(3);
    db = world.connect({ node: 3 });
    await world.untilCertified(3, (await world.run(db.put('seat', 'free'))).height);
    isLagging = true;
    await world.run(world.connect().put('seat', 'taken'));
    assert.equal(await world.run(db.get('seat')), 'free');

    await assert.rejects(post({ expect: [{ key: 'seat', value: 'free' }] }), { code: 'REFUSED' });
    assert.equal((await post({ expect: [{ key: 'seat', value: 'taken' }] })).id, null);
  });
});
