import assert from 'node:assert/strict';
import { Request } from '../../../dist/client/protocol/generated/wire.js';
import { KEYS, Stage, distinct, keysOf, large } from './stage.js';

const [FIRST, SECOND, CACHE] = [0, 1, 2];

describe('the values that a replica does not own', () => {
  let world;
  before(async () => (world = await new Stage(['1/2', '2/2', 'none']).open()));
  afterEach(async () => {
    await Promise.all(world.replicas.map((replica) => replica.stop()));
    assert.deepEqual(world.accused, []);
  });

  it('come from their owners, once, and outlast every node', async () => {
    for (const index of [FIRST, SECOND, CACHE]) await world.serve(index);
    const db = world.reader('replica2');
    for (let round = 0; round < 3; round++) await world.requireRight(db);
    assert.deepEqual(distinct(db.servers()), ['replica2']);
    assert.deepEqual(world.sourcesOfValues(CACHE).sort(), ['replica0', 'replica1']);
    const { hits, misses } = world.replicas[CACHE].state.cache;
    assert.deepEqual([hits, misses], [2 * KEYS.length, KEYS.length]);

    await world.stopNodes();
    await world.requireRightScan(world.reader('replica0'));
    assert.equal(world.replicas[FIRST].state.cache.misses, keysOf('2/2').length);
    await world.start();
    world.writer = world.connect({ node: 1 });
  });

  it('come from a member while the owner is dead', async () => {
    await world.serve(FIRST, { follow: 'node2' });
    const db = world.reader('replica0');
    await world.requireRight(db);
    assert.deepEqual(db.servers(), ['replica0']);
    assert.deepEqual(world.sourcesOfValues(FIRST), ['node2']);
  });

  it('come from a member while the owner is behind', async () => {
    let isDeaf = false;
    const follow = { start: Number.MAX_SAFE_INTEGER };
    const rewrite = (_, frame) =>
      isDeaf && Request.decode(frame).follow
        ? Request.encode({ ...Request.decode(frame), follow })
        : frame;
    await world.serve(SECOND, { rewrite });
    await world.serve(FIRST, { follow: 'node2' });
    isDeaf = true;
    await world.write(['other'], 'ends its wait');
    await world.write(KEYS, 'unseen');
    await world.caughtUp(FIRST);
    assert.ok(world.replicas[SECOND].state.height < world.height);
    await world.requireRight(world.reader('replica0'));
    await world.clock.pass(300);
    assert.deepEqual(world.sourcesOfValues(FIRST), ['replica1', 'node2']);
    assert.equal(world.replicas[FIRST].state.cache.misses, keysOf('2/2').length);
  });

  for (const cacheBytes of [0, 4500]) {
    it(`are all served within a budget of ${cacheBytes} bytes`, async () => {
      const replica = await world.serve(CACHE, { cacheBytes });
      const db = world.reader('replica2');
      for (let round = 0; round < 2; round++) {
        await world.requireRightScan(db);
        const { bytes } = replica.state.cache;
        assert.ok(bytes <= cacheBytes && bytes >= cacheBytes / 2, `${bytes}`);
      }
      assert.deepEqual(distinct(db.servers()), ['replica2']);
    });
  }

  it('give each snapshot its own version, in whatever order they are read', async () => {
    await world.serve(CACHE);
    const heights = [];
    for (const text of [0, 1, 2]) heights.push(await world.write(['k0'], text));
    await world.caughtUp(CACHE);
    const db = world.reader('replica2');
    for (const index of [1, 2, 0, 2, 1, 0])
      assert.equal(await world.run(db.get('k0', { at: heights[index] })), large(`k0 ${index}`));
    assert.deepEqual(distinct(db.servers()), ['replica2']);
    assert.equal(world.replicas[CACHE].state.cache.misses, 3);
  });

  it('stay cached when they are written, and a busy key pushes no other out', async () => {
    const replica = await world.serve(CACHE, { cacheBytes: 4500 });
    await world.requireRight(world.reader('replica2'), ['k0', 'k1']);
    for (const text of [1, 2, 3]) await world.write(['k0'], text);
    await world.caughtUp(CACHE);
    await world.requireRight(world.reader('replica2'), ['k0', 'k1']);
    const { hits, misses } = replica.state.cache;
    assert.deepEqual({ hits, misses }, { hits: 2, misses: 2 });
  });

  it('are waited for by a bounded number of reads of one key', async () => {
    const replica = await world.serve(CACHE);
    const [link] = world.session().ranking.replicas.links.slice(CACHE);
    const read = { keys: [Buffer.from('\x01k0')] };
    const replies = await world.run(
      Promise.allSettled(Array.from({ length: 70 }, () => link.request({ read }))),
    );
    assert.equal(replies.filter(({ value }) => value?.read).length, 64);
    assert.equal(replica.state.clients().refusals.busy, 6);
    assert.ok((await world.run(link.request({ read }))).read);
  });

  it('may fill several replies, in a snapshot, a block, a scan or a watch', async () => {
    const huge = (text) => text.padEnd(300_000, '.');
    const keys = KEYS.slice(0, 8);
    await world.serve(SECOND);
    const from = await world.write(keys.slice(0, 4), 'huge', huge);
    await world.write(keys.slice(4), 'huge', huge);
    await world.caughtUp(SECOND);
    await world.serve(FIRST, { follow: 'replica1', cacheBytes: 0 });
    const db = world.reader('replica1');
    await world.requireRightScan(db);
    const changes = await world.take(db.watch({ from }), keys.length);
    assert.ok(changes.every(({ key, value }) => value === world.model.get(key)));
    assert.deepEqual(distinct(db.servers()), ['replica1']);
    await world.requireRight(world.reader('replica0'));
  });
});
