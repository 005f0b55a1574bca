import assert from 'node:assert/strict';
import { signerNumber } from '../crypto/fixtures.js';
import { alice, rightsChange } from '../node/ledger/stage.js';
import { MemoryCluster } from '../support/memory/cluster.js';

describe('the SDK: rights', () => {
  let world, admin, db;
  const run = (call) => world.run(call);
  const refused = (call, message = /./) =>
    assert.rejects(run(call), { code: 'UNAUTHORIZED', message });
  async function change(way, ...rights) {
    const { height } = await run(admin.approve({ [way]: rightsChange(alice, ...rights) }));
    for (const member of [0, 1, 2, 3]) await world.untilCertified(member, height);
  }
  async function keysOf(range) {
    const keys = [];
    for await (const { key } of db.scan(range)) keys.push(key);
    return keys;
  }

  beforeEach(async () => {
    world = await new MemoryCluster().start();
    [admin, db] = [world.administer(), world.connect({ signer: alice })];
    const owner = world.connect();
    for (const key of ['a/1', 'b/1']) await run(owner.put(key, 'value'));
  });
  afterEach(() => assert.deepEqual(world.accused, []));

  it('take effect on a client that is connected, both ways', async () => {
    await refused(db.get('a/1'));
    await refused(db.put('a/2', ''), /no rights/);
    await change('grant', 'read,write', 'a/');
    assert.equal(await run(db.get('a/1')), 'value');
    await run(db.put('a/2', ''));
    await change('revoke', 'write');
    await refused(db.put('a/3', ''), /"a\/3"/);
    await change('revoke', 'read');
    await refused(db.get('a/1'));
    await refused(db.put('a/3', ''), /no rights/);
  });

  it("are today's, also in a snapshot from before", async () => {
    await change('grant', 'read');
    const tx = db.begin();
    await run(tx.get('a/1'));
    await change('revoke', 'read', 'b/');
    await refused(tx.get('b/1'), /may not read "b\/1"/);
  });

  it('refuse a scan that reaches beyond them, even where no key is', async () => {
    await change('grant', 'read', 'a/');
    assert.deepEqual(await run(keysOf({ prefix: 'a/' })), ['a/1']);
    for (const range of [{}, { prefix: 'a' }, { gte: 'a/', limit: 1 }])
      await refused(keysOf(range), /scan/);
  });

  it('fail only the read that exceeds them, of those that share a round trip', async () => {
    await change('grant', 'read', 'a/');
    const results = await run(Promise.allSettled([db.get('a/1'), db.get('b/1'), db.get('a/2')]));
    assert.deepEqual(
      results.map(({ value, reason }) => reason?.code ?? value),
      ['value', 'UNAUTHORIZED', undefined],
    );
  });

  it('are not denied on the word of nodes that have not got the grant yet', async () => {
    const { height } = await run(admin.approve({ grant: rightsChange(alice, 'read') }));
    await world.untilCertified(3, height);
    for (const member of [0, 1]) {
      await world.wipe(member, 'ledger');
      world.network.isolated.add(member);
    }
    await world.start(0, 1);
    assert.equal(await run(db.get('a/1')), 'value');
  });

  it('cost no view when a request is waiting as its signer loses them', async () => {
    await change('grant', 'write');
    await run(db.put('a/2', ''));
    const revoked = admin.approve({ revoke: rightsChange(alice, 'write') });
    const late = [1, 2, 3].map((node) => world.connect({ signer: alice, node }));
    const puts = late.map(async (each, index) => {
      await new Promise((resolve) => world.clock.after(index, resolve));
      return each.put('a/3', '');
    });
    await run(Promise.allSettled([revoked, ...puts]));
    await world.clock.pass(3000);
    assert.deepEqual(
      world.nodes.map(({ state }) => [state.view, state.waitingRequests]),
      Array(4).fill([0, 0]),
    );
  });

  it('still tell an admin that gives up its seat that it has', async () => {
    const heir = signerNumber(63);
    const { key } = rightsChange(alice, 'read');
    await run(admin.approve({ admins: { add: key, threshold: 1 } }));
    const leaver = world.administer({ signer: alice });
    assert.equal((await run(leaver.approve({ admins: { remove: key } }))).state, 'done');
    await refused(leaver.approve({ grant: rightsChange(heir, 'read') }));
  });
});
