import assert from 'node:assert/strict';
import { verify } from '../../../dist/client/index.js';
import { VeridurLevel } from '../../../dist/client/level/index.js';
import { SplitCluster } from '../../support/memory/partitions.js';

describe('the SDK over three partitions', () => {
  let world, db;
  beforeEach(async () => {
    world = await new SplitCluster(['h', 'p']).start();
    db = world.connect();
  });
  afterEach(() => assert.deepEqual(world.accused, []));
  const putAll = (rows, by = db) =>
    world.run(by.transact((tx) => Object.entries(rows).forEach((row) => tx.put(...row))));
  const scan = async (options, by = db) =>
    (await world.take(by.scan(options))).map(({ key, value }) => key + value).join(' ');

  it('commits in one partition or in several, and scans across them both ways', async () => {
    await putAll({ a: '1', z: '1' });
    await putAll({ b: '2' });
    await putAll({ i: '3', p: '3', h: '3' });
    assert.equal(await scan(), 'a1 b2 h3 i3 p3 z1');
    assert.equal(await scan({ reverse: true, limit: 5 }, world.connect()), 'z1 p3 i3 h3 b2');
  });

  it('loses no update when transactions read and write across partitions at once', async () => {
    const clients = [db, world.connect(), world.connect()];
    const add = (by) =>
      by.transact(async (tx) => {
        for (const key of ['a', 'z']) tx.put(key, String(Number((await tx.get(key)) ?? 0) + 1));
      });
    await world.run(Promise.all([...clients, ...clients].map(add)));
    const both = db.read((tx) => tx.getMany(['a', 'z']), { freshness: 'strict' });
    assert.deepEqual(await world.run(both), ['6', '6']);
  });

  it('moves money between partitions, and never more than there is', async () => {
    await world.run(db.createAsset('EUR', { decimals: 2 }));
    const open = (name) => db.openAccount(name, { asset: 'EUR', overdraft: name === 'mint' });
    await world.run(Promise.all(['ann', 'mint', 'zoe'].map(open)));
    const first = { id: 'one', from: 'mint', to: 'ann', amount: '5' };
    const { id } = await world.run(db.transfer(first));
    assert.equal((await world.run(db.transfer(first))).duplicateOf, id);
    const pay = () => db.transfer({ from: 'ann', to: 'zoe', amount: '1' });
    const results = await world.run(Promise.allSettled(Array.from({ length: 8 }, pay)));
    assert.deepEqual(
      results.flatMap(({ reason }) => reason?.code ?? []),
      Array(3).fill('REFUSED'),
    );
    const accounts = await world.take(db.accounts());
    assert.deepEqual(
      accounts.map(({ balance }) => balance),
      ['0.00', '-5.00', '5.00'],
    );
    assert.equal((await world.run(db.outcome(id))).outcome, 'committed');
  });

  it('finds the receipt of a global transaction by its id', async () => {
    const { id } = await putAll({ i: '1', z: '1' });
    const claims = await verify(await world.run(world.connect().receipt(id)), world.cluster.file);
    assert.deepEqual([claims.id, claims.partitions], [id, [1, 2]]);
  });

  it("fixes Level's snapshot in every partition when it is taken", async () => {
    const level = new VeridurLevel(db);
    await world.run(level.put('z', 'old'));
    const snapshot = level.snapshot();
    await world.run(level.put('z', 'new'));
    assert.equal(await world.run(level.get('z', { snapshot })), 'old');
  });

  it("does not skip another partition's pruned changes in a watch from a cursor", async () => {
    const retention = { historyMsMax: 0, blocks: 0 };
    const pruning = await new SplitCluster(['m'], {
      retention,
      budgets: { unflushedBytes: 1 },
    }).start();
    const { cursor } = await pruning.run(pruning.connect().put('a', ''));
    for (let block = 0; block < 44; block++) {
      if (block % 20 === 3) pruning.partitions[1].leap(11 * 60_000);
      await pruning.run(pruning.connect().put('z', `${block}`));
    }
    await pruning.clock.pass(2500);
    const { firstBlock } = pruning.partitions[1].blocksOf(0).tip;
    const pruned = { code: 'PRUNED', message: new RegExp(`start from height ${firstBlock} `) };
    const reader = pruning.connect();
    await assert.rejects(pruning.take(reader.watch({ prefix: 'z', from: cursor }), 1), pruned);
    await assert.rejects(pruning.take(reader.history('z', { from: cursor })), pruned);
  });

  it('reads at a cursor, and resumes a watch from one', async () => {
    await putAll({ i: '0' });
    await world.clock.pass(5);
    const { cursor } = await putAll({ a: '1', z: '1' }, world.connect());
    await world.clock.pass(5);
    await putAll({ a: '2', i: '2', z: '2' });
    assert.equal(await scan({ at: cursor }), 'a1 i0 z1');
    const watch = db.watch({ from: cursor });
    const [first] = await world.take(watch, 1);
    await world.run(watch.return());
    const rest = await world.take(db.watch({ from: first.cursor }), 2);
    assert.deepEqual([first, ...rest].map(({ key, value }) => key + value).sort(), [
      'a2',
      'i2',
      'z2',
    ]);
  });
});
