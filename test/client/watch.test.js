import assert from 'node:assert/strict';
import { Request } from '../../dist/client/protocol/generated/wire.js';
import { alice, rightsChange } from '../node/ledger/stage.js';
import { MemoryCluster } from '../support/memory/cluster.js';
import { altering, lying, noting } from '../support/memory/liars.js';

describe('the SDK: watch', () => {
  let world, writer;
  const run = (call) => world.run(call);
  const brief = (changes) => changes.map(({ key, value }) => `${key}=${value}`);
  const next = async (watch, count = 1) => brief(await world.take(watch, count));
  async function begin(tampering, settings) {
    world = new MemoryCluster(settings);
    if (tampering) world.tamperings[0] = tampering(world);
    await world.start();
    writer = world.connect({ node: 1 });
  }
  const write = (...pairs) =>
    writer.transact((tx) => {
      for (const [key, value] of pairs.map((pair) => pair.split('=')))
        if (value === undefined) tx.del(key);
        else tx.put(key, value);
    });
  const writeEach = async (...pairs) => {
    for (const pair of pairs) await run(write(pair));
  };

  it('yields the changes under a prefix by commit and then by key, with who made them', async () => {
    await begin();
    const commits = await run(
      Promise.all([write('p/z=1', 'q=1', 'p/b='), write('p/a=2', 'p/z'), write('o=3')]),
    );
    const changes = await world.take(world.connect().watch({ prefix: 'p/', from: 0 }), 4);
    assert.deepEqual(brief(changes), ['p/b=', 'p/z=1', 'p/a=2', 'p/z=null']);
    const origin = ({ id, version, height }) => ({ id, version, height });
    assert.deepEqual(
      changes.map(origin),
      [0, 0, 1, 1].map((index) => origin(commits[index])),
    );
  });

  it('resumes at a height, and just after any change, commit or read, within a block too', async () => {
    await begin();
    await writeEach('a=0');
    const db = world.connect();
    const read = await run(db.read(async (tx) => (await tx.get('a'), tx.cursor)));
    const [first] = await run(Promise.all([write('c=1', 'd=1'), write('b=2', 'c=2')]));
    await writeEach('z=end');
    const rest = ['c=1', 'd=1', 'b=2', 'c=2', 'z=end'];
    const from = async (start, count) => world.take(db.watch({ from: start }), count);
    const changes = await from(first.height, 5);
    assert.deepEqual(brief(changes), rest);
    assert.deepEqual(brief(await from(read, 5)), rest);
    assert.deepEqual(brief(await from(first.cursor, 3)), rest.slice(2));
    for (const [index, { cursor }] of changes.slice(0, -1).entries())
      assert.deepEqual(brief(await from(cursor, 4 - index)), rest.slice(index + 1));
  });

  it('starts when it is called, before it is iterated and whatever one node calls the newest', async () => {
    let genesis;
    await begin(() =>
      altering(({ status }) => status && (status.newest = genesis ??= status.newest)),
    );
    await run(world.connect().status());
    await writeEach('a=old');
    const db = world.connect();
    const watch = db.watch();
    await run(db.put('a', 'new'));
    assert.deepEqual(await next(watch), ['a=new']);
  });

  it('waits for a height that has not come, and sends one request every two seconds', async () => {
    await begin();
    const requests = [];
    const waiting = world.connect(noting(requests)).watch({ from: 2 }).next();
    await world.clock.pass(20_500);
    assert.equal(requests.filter(({ feed }) => feed).length, 10);
    await writeEach('a=1', 'a=2');
    assert.equal((await run(waiting)).value.value, '2');
  });

  it('fetches nothing while its reader is busy, and then misses nothing', async () => {
    await begin();
    const requests = [];
    const watch = world.connect(noting(requests)).watch({ from: 1 });
    await writeEach('k=0');
    await next(watch);
    requests.length = 0;
    const pairs = Array.from({ length: 300 }, (_, index) => `k=${index + 1}`);
    await writeEach(...pairs);
    assert.deepEqual(requests, []);
    assert.deepEqual(await next(watch, 300), pairs);
    assert.equal(requests.filter(({ feed }) => feed).length, 2);
  });

  it('goes on at another node, and through an outage of all that outlasts the timeout', async () => {
    await begin();
    const db = world.connect({ node: 3 });
    const watch = db.watch({ from: 1 });
    await writeEach('a=1');
    assert.deepEqual(await next(watch), ['a=1']);
    await world.nodes[3].stop();
    await writeEach('a=2');
    assert.deepEqual(await next(watch), ['a=2']);
    const waiting = watch.next();
    for (const member of [0, 1, 2]) await world.nodes[member].stop();
    await world.clock.pass(40_000);
    await world.start();
    await writeEach('a=3');
    assert.equal((await run(waiting)).value.value, '3');
  });

  for (const mode of ['omitKeys', 'forgeReads']) {
    it(`finds out a node in the mode ${mode}`, async () => {
      await begin((given) => lying(mode, given));
      await writeEach('a=1', 'b=2');
      assert.deepEqual(await next(world.connect().watch({ from: 1 }), 2), ['a=1', 'b=2']);
      assert.deepEqual(world.accused, ['node0']);
    });
  }

  it('finds out a node that says nothing has happened while the others advance', async () => {
    await begin(() => altering(({ feed }) => feed && (feed.blocks = [])));
    const watch = world.connect().watch({ from: 1 });
    await writeEach('a=1');
    assert.deepEqual([await next(watch), world.accused], [['a=1'], ['node0']]);
  });

  it('leaves a node that owns up to a block only once the client has seen it elsewhere', async () => {
    await begin(() =>
      altering(
        ({ feed }, asked) => feed && asked.feed.start > asked.feed.atLeast && (feed.blocks = []),
      ),
    );
    const watch = world.connect().watch({ from: 1 });
    const delaysMs = [];
    for (const pair of ['a=1', 'a=2', 'a=3']) {
      const waiting = watch.next();
      await writeEach(pair);
      const writtenMs = world.clock.monotonicMs();
      assert.deepEqual(brief([(await run(waiting)).value]), [pair]);
      delaysMs.push(world.clock.monotonicMs() - writtenMs);
    }
    assert.ok(delaysMs.at(-1) < 100, `${delaysMs}`);
  });

  it('leaves a node that has been cut off, and does not accuse it', async () => {
    await begin();
    world.network.isolated.add(3);
    const watch = world.connect({ node: 3 }).watch({ from: 1 });
    await writeEach('a=1');
    assert.deepEqual([await next(watch), world.accused], [['a=1'], []]);
  });

  it('leaves a node that hands out one block at a time', async () => {
    await begin();
    await writeEach('a=1', 'a=2', 'a=3', 'a=4');
    const requests = [];
    const db = world.connect({
      rewrite(node, frame) {
        const request = Request.decode(frame);
        if (request.feed) requests.push(node);
        if (request.feed && node === 0) request.feed.end = request.feed.start;
        return Request.encode(request);
      },
    });
    await run(db.get('a'));
    assert.equal((await next(db.watch({ from: 1 }), 4)).length, 4);
    assert.deepEqual(requests, [0, 1]);
  });

  it('needs the right to all of its range, and ends when that is revoked', async () => {
    await begin();
    const [admin, db] = [world.administer(), world.connect({ signer: alice })];
    await assert.rejects(next(db.watch({ prefix: 'a/' })), { code: 'UNAUTHORIZED' });
    await run(admin.approve({ grant: rightsChange(alice, 'read,write', 'a/') }));
    await world.clock.pass(100);
    await assert.rejects(next(db.watch({ prefix: 'a' })), { code: 'UNAUTHORIZED' });
    const watch = db.watch({ prefix: 'a/', from: 1 });
    await writeEach('a/1=seen');
    assert.deepEqual(await next(watch), ['a/1=seen']);
    await run(admin.approve({ revoke: rightsChange(alice, 'read') }));
    await writeEach('a/1=secret');
    await assert.rejects(next(watch), { code: 'UNAUTHORIZED' });
  });

  it('starts at the oldest block that is kept, and is PRUNED one before it', async () => {
    const retention = { historyMsMax: 0, blocks: 0 };
    await begin(undefined, { retention, budgets: { unflushedBytes: 1 } });
    const slow = world.connect().watch({ from: 1 });
    await writeEach('k=1');
    await next(slow);
    for (const height of Array.from({ length: 44 }, (_, index) => index + 2)) {
      if (height % 20 === 5) world.leap(11 * 60_000);
      await writeEach(`k=${height}`);
    }
    await world.clock.pass(2500);
    const { firstBlock } = world.blocksOf(0).tip;
    const pruned = { code: 'PRUNED', message: new RegExp(`start from height ${firstBlock} `) };
    const db = world.connect();
    assert.deepEqual(await next(db.watch({ from: firstBlock })), [`k=${firstBlock}`]);
    await assert.rejects(next(db.watch({ from: firstBlock - 1 })), pruned);
    await assert.rejects(next(slow), pruned);
    await assert.rejects(world.take(db.history('k')), pruned);
  });

  it('ends at once, with no error, on its signal, on return and on close', async () => {
    await begin();
    const [db, stop] = [world.connect(), new AbortController()];
    const watches = [db.watch({ signal: stop.signal }), db.watch(), db.watch()];
    const waiting = watches.map((watch) => watch.next());
    await world.clock.pass(100);
    for (const [index, end] of [
      () => stop.abort(),
      () => watches[1].return(),
      () => db.close(),
    ].entries()) {
      void end();
      assert.deepEqual(await waiting[index], { done: true, value: undefined });
    }
  });

  it('ends at once too while it has found no node to start from', async () => {
    world = new MemoryCluster();
    const db = world.connect();
    for (const watch of [db.watch(), db.watch({ signal: AbortSignal.abort() })]) {
      const [waiting, startMs] = [watch.next(), world.clock.monotonicMs()];
      await world.clock.pass(0);
      await run(Promise.all([watch.return(), waiting]));
      assert.equal(world.clock.monotonicMs(), startMs);
    }
  });

  it('refuses wrong options when it is called, and fails in time if no node is up', async () => {
    world = new MemoryCluster();
    const db = world.connect();
    for (const options of ['p/', { from: -1 }, { from: '7' }, { signal: {} }, { gt: 'b', lt: 'a' }])
      assert.throws(() => db.watch(options), { code: 'INVALID_INPUT' });
    for (const options of [{}, { from: 1 }])
      await assert.rejects(next(db.watch(options)), { code: 'UNAVAILABLE' });
  });
});
