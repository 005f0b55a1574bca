import assert from 'node:assert/strict';
import { MemoryCluster } from '../support/memory/cluster.js';
import { noting } from '../support/memory/liars.js';

let world, writer, requests;
const run = (call) => world.run(call);
const reader = (options) => world.connect({ ...noting(requests), ...options });
/** The nodes that were sent a request of this kind since the last call. */
const asked = (kind) =>
  requests.splice(0).flatMap((request) => (request[kind] ? request.node : []));

async function begin(tamperings = {}) {
  world = Object.assign(new MemoryCluster(), { tamperings });
  await world.start();
  [writer, requests] = [world.connect({ node: 1 }), []];
  await setBoth('1');
}
async function setBoth(value) {
  await run(writer.transact((tx) => ['a', 'b'].forEach((key) => tx.put(key, value))));
  await world.clock.pass(50);
}

describe('the SDK: stale and slow nodes', () => {
  it('orders a no-op for maxAgeMs only if its latest certified request is older', async () => {
    await begin();
    world.network.isolated.add(3);
    await setBoth('2');
    const db = reader({ node: 3 });
    const get = () => run(db.get('a', { freshness: { maxAgeMs: 60_000 } }));
    assert.deepEqual([await run(db.get('a')), await get()], ['1', '2']);
    const noOpsOf = async (call) => {
      const before = world.blocksOf(1).tip.height;
      await call();
      await world.clock.pass(50);
      return world.blocksOf(1).tip.height - before;
    };
    assert.equal(await noOpsOf(get), 0);
    await world.clock.pass(50_000);
    await run(db.put('own', ''));
    await world.clock.pass(50_000);
    assert.equal(await noOpsOf(get), 0);
    await world.clock.pass(10_000);
    assert.equal(
      await noOpsOf(() => Promise.all([db.get('b', { freshness: { maxAgeMs: 60_000 } }), get()])),
      1,
    );
    world.leap(60_000);
    assert.equal(await noOpsOf(get), 1, 'the machine has slept');
  });

  it('asks a second node when the first is slower than usual, and leaves one that stays slow', async () => {
    let delayMs = 0;
    const toClient = (frame, pass) => world.clock.after(delayMs, () => pass(frame));
    await begin({ 0: { withClient: () => ({ toClient }) } });
    const db = reader();
    const timeReads = async (count) => {
      const timesMs = [];
      for (let read = 0; read < count; read++) {
        const startMs = world.clock.monotonicMs();
        await run(db.get('a'));
        timesMs.push(world.clock.monotonicMs() - startMs);
      }
      return timesMs;
    };
    await timeReads(20);
    assert.deepEqual(new Set(asked('read')), new Set([0]));
    delayMs = 1000;
    assert.ok(Math.max(...(await timeReads(5))) < 20);
    assert.deepEqual([asked('read'), world.accused], [[0, 1, 0, 1, 0, 1, 1, 1], []]);
  });

  it('leaves a node that stays behind while it keeps reading, and asks nothing while idle', async () => {
    await begin();
    const db = reader({ node: 3 });
    world.network.isolated.add(3);
    await setBoth('2');
    await world.clock.pass(30_000);
    assert.deepEqual(requests, []);
    assert.equal(await run(db.get('a')), '1');
    await world.clock.pass(10);
    for (let read = 0; read < 5; read++) assert.equal(await run(db.get('a')), '2');
    assert.notEqual(asked('read').at(-1), 3);
  });
});

describe('the SDK: the cache', () => {
  const both = (db, options) =>
    run(db.read(async (tx) => [await tx.get('a'), await tx.get('b')], options));
  beforeEach(() => begin());

  it('is off by default, and else answers keys, absences and scans with no message', async () => {
    for (const [cache, repeated] of [
      [undefined, 3],
      [true, 0],
    ]) {
      const db = reader({ cache });
      const readAll = async () => [
        await run(db.get('a')),
        await run(db.get('c')),
        await world.take(db.scan()),
      ];
      const first = await readAll();
      requests.length = 0;
      assert.deepEqual([await readAll(), requests.length], [first, repeated]);
    }
  });

  it('reads what it lacks at the snapshot of what it has, until that is too old', async () => {
    const db = reader({ cache: { maxAgeMs: 1000 } });
    await run(db.get('a'));
    await setBoth('2');
    assert.deepEqual(await both(db), ['1', '1']);
    await world.clock.pass(1000);
    assert.deepEqual(await both(db), ['2', '2']);
  });

  it('keeps a transaction to its snapshot when the cache moves on under it', async () => {
    const db = reader({ cache: true });
    const straddling = db.read(async (tx) => {
      const a = await tx.get('a');
      await db.put('b', '2');
      return [a, await db.get('b'), await tx.get('b'), await db.get('b')];
    });
    assert.deepEqual(await run(straddling), ['1', '2', '1', '2']);
  });

  it('serves nothing older than the client has seen, and no update, strict read or past one', async () => {
    const db = reader({ cache: { maxAgeMs: 60_000 } });
    await both(db);
    await setBoth('2');
    assert.equal((await run(db.transact((tx) => tx.get('a')))).value, '2');
    assert.deepEqual(await both(db), ['2', '2']);
    await setBoth('3');
    assert.deepEqual(await both(db, { freshness: 'strict' }), ['3', '3']);
    assert.deepEqual(
      [await both(db, { at: 1 }), await both(db)],
      [
        ['1', '1'],
        ['3', '3'],
      ],
    );
  });

  it('drops what was used least recently to stay within its size', async () => {
    for (const key of ['x', 'y', 'z']) await run(writer.put(key, 'v'.repeat(4000)));
    await world.clock.pass(50);
    const db = reader({ cache: { maxBytes: 10_000 } });
    const misses = [];
    for (const key of 'xyxzxy') misses.push((await run(db.get(key)), asked('read').length));
    assert.deepEqual(misses, [1, 1, 0, 1, 0, 1]);
  });

  it('answers nothing once the database is closed, and refuses bounds that are none', async () => {
    const db = reader({ cache: true });
    await run(db.get('a'));
    await db.close();
    await assert.rejects(db.get('a'), /closed/);
    for (const cache of [5, { maxBytes: 0 }, { maxAgeMs: Infinity }])
      assert.throws(() => reader({ cache }), { code: 'INVALID_INPUT' });
  });
});
