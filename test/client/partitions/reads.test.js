import assert from 'node:assert/strict';
import { Submitter, operate } from '../../../dist/client/cluster/submitter.js';
import { isGlobalSnapshot } from '../../../dist/client/protocol/partitions/exchange.js';
import { answerRead } from '../../../dist/node/ledger/answer-read.js';
import { openChain } from '../../node/fixtures.js';
import { altering, noting } from '../../support/memory/liars.js';
import { SplitCluster } from '../../support/memory/partitions.js';

describe('reads in a cluster of several partitions', () => {
  let world;
  const start = async (...splits) => (world = await new SplitCluster(splits).start());
  const write = (value, ...keys) =>
    world.connect().transact((tx) => keys.forEach((key) => tx.put(key, value)));
  const read = (keys, options) => world.connect(options).read((tx) => tx.getMany(keys));
  const heights = () => world.partitions.map(({ nodes }) => nodes[0].state.height);
  /** The transaction has ended in the first partition, and the second cannot hear of the first's vote. */
  function halfEnd(...keys) {
    world.isMailCut = (from) => from === 0;
    return world.run(write('new', ...keys));
  }
  async function isAnswered(reading) {
    let hasEnded = false;
    void Promise.allSettled([reading]).then(() => (hasEnded = true));
    await world.clock.pass(1000);
    return hasEnded;
  }

  it("do not pass a pending write in one partition (the paper's Example 2)", async () => {
    await start('m');
    await halfEnd('a1', 'y1');
    // In the paper the second is global too. Letters keep their order, so here it could not overtake.
    await world.run(write('new', 'y2'));
    assert.deepEqual(await world.run(read(['a1', 'a2'])), ['new', undefined]);
    const passing = read(['y1', 'y2']);
    assert.equal(await isAnswered(passing), false);
    assert.deepEqual(await world.run(read(['y2', 'y3'])), ['new', undefined]);
    world.isMailCut = () => false;
    assert.deepEqual(await world.run(passing), ['new', 'new']);
  });

  it("see all of a global transaction or none of it (the paper's Example 3)", async () => {
    await start('m');
    await halfEnd('a', 'z');
    const [atOnce, inTurn] = [
      read(['a', 'z']),
      world.connect().read(async (tx) => [await tx.get('a'), await tx.get('z')]),
    ];
    assert.equal(await isAnswered(Promise.race([atOnce, inTurn])), false);
    world.isMailCut = () => false;
    assert.deepEqual(await world.run(Promise.all([atOnce, inTurn])), Array(2).fill(['new', 'new']));
  });

  it('prove no key from before a commit that the client has had, though its block is a global snapshot', async () => {
    await start('m');
    const db = world.connect({ node: 'node1' });
    const submitter = new Submitter(world.sessions({ node: 'node1' }).of(1));
    await world.run(Promise.all([db.get('a'), db.get('z'), submitter.seeLatest()]));
    world.isMailCut = (from) => from === 0;
    // The two wait for a new leader, and so share a block.
    await world.partitions[1].nodes[0].stop();
    const [, { cursor }] = await world.run(
      Promise.all([
        operate(submitter, { snapshot: 1 }),
        db.transact((tx) => ['a', 'z'].forEach((key) => tx.put(key, 'new'))),
      ]),
    );
    const blocks = world.partitions[1].blocksOf(1);
    const { header } = blocks.head(blocks.tip.height);
    assert.deepEqual([header.exchange.heldKeys, isGlobalSnapshot([header])], [1, true]);

    const query = { keys: ['y', 'z'] };
    await assert.rejects(world.run(db.prove(query, { at: cursor })), { code: 'INVALID_INPUT' });
    const proving = db.prove(query);
    assert.equal(await isAnswered(proving), false);
    world.isMailCut = () => false;
    assert.equal((await world.run(proving)).rows[1].value, 'new');
  });

  it('see, if strict, a commit that a later round of another partition has made', async () => {
    await start('m');
    await world.run(operate(new Submitter(world.sessions().of(0)), { snapshot: 5 }));
    await halfEnd('a', 'z');
    const strict = world.connect().get('z', { freshness: 'strict' });
    assert.equal(await isAnswered(strict), false);
    world.isMailCut = () => false;
    assert.equal(await world.run(strict), 'new');
  });

  it("do not miss, at a commit's cursor, its write in a partition where it is still pending", async () => {
    await start('m');
    const { cursor } = await halfEnd('a', 'z');
    const db = world.connect();
    assert.equal(await world.run(db.get('a', { at: cursor })), 'new');
    await assert.rejects(world.run(db.get('z', { at: cursor })), /could show half of it/);
    // A place in that partition alone comes before whatever is pending there.
    const local = await world.run(db.put('y', ''));
    for (const at of [local.height, local.cursor])
      assert.equal(await world.run(db.get('z', { at })), undefined);
  });

  it('catch a node that hides a hold', async () => {
    await start('m');
    await halfEnd('a', 'z');
    const [, second] = world.partitions;
    const chain = openChain(second.stores[1].ledger, {}, second.cluster).chain;
    second.tamperings[0] = altering((reply, request) => {
      if (!reply.read || !request.read) return;
      const state = chain.states.at(chain.certifiedHeight);
      reply.read = {
        ...answerRead(state, request.read, assert.fail),
        snapshot: chain.newestCertified(),
      };
    });
    await second.nodes[0].stop();
    await second.start(0);
    assert.equal(await isAnswered(read(['z'], { node: 'node0' })), false);
    assert.deepEqual(world.accused, ['node0']);
  });

  it('go on from a first partition to a second if what they read still holds, and else start again', async () => {
    await start('m');
    await world.run(write('old', 'a', 'b', 'z'));
    const db = world.connect();
    const [untouched, touched, scanned] = [db.begin(), db.begin(), db.begin()];
    await world.run(Promise.all([untouched.get('b'), touched.get('a')]));
    await world.take(scanned.scan({ gte: 'c', lt: 'd' }));
    let runs = 0;
    const rerun = db.read(async (tx) => {
      const first = await tx.get('a');
      if (runs++ === 0) await write('new', 'a', 'c', 'z');
      return [first, await tx.get('z')];
    });
    assert.deepEqual([await world.run(rerun), runs], [['new', 'new'], 2]);
    assert.equal(await world.run(untouched.get('z')), 'new');
    for (const tx of [touched, scanned])
      await assert.rejects(world.run(tx.get('z')), { code: 'CONFLICT' });
  });

  it('order nothing, within one partition or while nothing changes', async () => {
    await start('m');
    await world.run(write('v', 'a', 'z'));
    await world.run(read(['a', 'z']));
    await world.clock.pass(5000);
    const before = heights();
    await world.run(Promise.all([read(['a']), read(['z']), read(['a', 'z'])]));
    await world.clock.pass(10_000);
    assert.deepEqual(heights(), before);
  });

  it('and local writes involve no other partition', async () => {
    await start('m');
    const requests = [];
    const db = world.connect(noting(requests));
    await world.run(db.transact(async (tx) => tx.put('y', `${await tx.get('z')}`)));
    await world.clock.pass(3000);
    assert.deepEqual(new Set(requests.map(({ partition }) => partition)), new Set([1]));
    assert.deepEqual(heights(), [0, 1]);
  });

  it('and writes go on with a whole partition down, but for what a pending transaction holds', async () => {
    await start('h', 'p');
    const db = world.connect({ timeoutMs: 2000 });
    await world.run(db.transact((tx) => ['a', 'i', 'z'].forEach((key) => tx.put(key, 'old'))));
    // One that it could not even dial would have kept the client from signing.
    await Promise.all([2, 3].map((node) => world.partitions[2].nodes[node].stop()));
    const stuck = db.transact((tx) => ['a', 'z'].forEach((key) => tx.put(key, 'new')));
    const { code, id } = await world.run(stuck).catch((error) => error);
    await world.stop(2);
    const other = world.connect({ timeoutMs: 2000 });
    assert.equal(code, 'OUTCOME_UNKNOWN');
    await world.run(Promise.all([other.put('b', '1'), other.put('j', '1'), write('1', 'c', 'k')]));
    assert.deepEqual(await world.run(read(['b', 'c'])), ['1', '1']);
    await assert.rejects(world.run(other.put('a', '1')), { code: 'CONFLICT' });
    await assert.rejects(world.run(other.get('a')), { code: 'UNAVAILABLE' });

    await world.partitions[2].start();
    const found = await world.run(read(['a', 'z'], { timeoutMs: 30_000 }));
    const { outcome } = await world.run(db.outcome(id));
    assert.deepEqual(found, Array(2).fill({ committed: 'new', aborted: 'old' }[outcome]));
  });
});
