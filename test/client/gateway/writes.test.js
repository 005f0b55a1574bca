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
});
