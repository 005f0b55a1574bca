// What abstract-level's own suite cannot see: the ledger beneath, slow nodes, limits and failures.

import assert from 'node:assert/strict';
import { VeridurLevel } from '../../../dist/client/level/index.js';
import { Request } from '../../../dist/client/protocol/generated/wire.js';
import { alice, rightsChange } from '../../node/ledger/stage.js';
import { MemoryCluster } from '../../support/memory/cluster.js';
import { lying } from '../../support/memory/liars.js';
import { errorWith } from '../assertions.js';

const failure = (code, causeCode, pattern) => (error) => {
  assert.equal(error.code, code, error.message);
  return errorWith(causeCode, pattern)(error.cause);
};
const puts = (keys, value = '') => keys.map((key) => ({ type: 'put', key, value }));
const numbered = (count) => Array.from({ length: count }, (_, at) => String(at).padStart(5, '0'));

describe('veridur/level', () => {
  let world, db, level;
  const run = (call) => world.run(call);
  const inLedger = async () => (await world.take(db.scan())).map(({ key }) => key);
  async function begin(tampering) {
    world = new MemoryCluster();
    if (tampering) for (const member of [0, 1, 2, 3]) world.tamperings[member] = tampering(member);
    await world.start();
    db = world.connect();
    level = new VeridurLevel(db, { prefix: 'app/' });
    await level.open();
  }
  /** Reads take far longer to reach a node than a write takes to commit. */
  const delayingReads = () => ({
    withClient: () => ({
      fromClient: (frame, pass) =>
        Request.decode(frame).read ? world.clock.after(300, () => pass(frame)) : pass(frame),
      toClient: (frame, pass) => pass(frame),
    }),
  });

  it("keeps to its prefix, with the empty key and sublevels, and shares the SDK's keys", async () => {
    await begin();
    await run(Promise.all(['app', 'app0', 'app/sdk'].map((key) => db.put(key, '\ufeffé'))));
    const sublevel = level.sublevel('sub', { valueEncoding: 'json' });
    await run(level.batch([...puts(['']), { type: 'put', sublevel, key: 'k', value: [1] }]));
    assert.deepEqual(await run(level.iterator({ reverse: true }).all()), [
      ['sdk', '\ufeffé'],
      ['!sub!k', '[1]'],
      ['', ''],
    ]);
    assert.deepEqual(await run(level.hasMany(['', 'app'])), [true, false]);
    assert.deepEqual(await inLedger(), ['app', 'app/', 'app/!sub!k', 'app/sdk', 'app0']);
    await run(level.clear());
    assert.deepEqual(await inLedger(), ['app', 'app0']);
  });

  it('shows no read a write that was called after it, however slow reads are', async () => {
    await begin(delayingReads);
    const twin = new VeridurLevel(db, { prefix: 'app/' });
    await run(level.put('k', 'old'));
    const reads = {
      get: () =>
        (
          (value) => () =>
            value
        )(level.get('k')),
      iterator: () =>
        (
          (values) => async () =>
            (await values.all())[0]
        )(level.values()),
      seek: () => ((values) => () => (values.seek('k'), values.next()))(level.values()),
      snapshot: () =>
        (
          (snapshot) => () =>
            level.get('k', { snapshot })
        )(level.snapshot()),
    };
    for (const [name, start] of Object.entries(reads)) {
      const finish = start();
      await run(twin.put('k', 'new'));
      assert.equal(await run(finish()), 'old', name);
      await run(level.put('k', 'old'));
    }
  });

  it("shows a new client's snapshot what others wrote before it, and nothing since", async () => {
    await begin();
    const other = world.connect();
    await run(other.put('app/k', 'before'));
    const [snapshot, iterator] = [level.snapshot(), level.iterator()];
    await world.clock.pass(100);
    await run(other.put('app/k', 'after'));
    assert.equal(await run(level.get('k', { snapshot })), 'before');
    assert.deepEqual(await run(iterator.all()), [['k', 'before']]);
  });

  it('reads as freshly as it is told to', async () => {
    await begin();
    world.network.isolated.add(3);
    await run(level.put('k', 'new'));
    const read = (options) =>
      run(new VeridurLevel(world.connect({ node: 3 }), { prefix: 'app/', ...options }).get('k'));
    assert.deepEqual([await read(), await read({ freshness: 'strict' })], [undefined, 'new']);
  });

  it('writes none of a batch if one key is not allowed, and needs no right beyond what it uses', async () => {
    await begin();
    await run(world.administer().approve({ grant: rightsChange(alice, 'read,write', 'app/!a') }));
    await world.clock.pass(100);
    const limited = new VeridurLevel(world.connect({ signer: alice }), { prefix: 'app/' });
    const refused = failure('LEVEL_IO_ERROR', 'UNAUTHORIZED');
    await assert.rejects(run(limited.batch(puts(['!a!1', 'other']))), refused);
    await run(limited.sublevel('a').put('2', ''));
    assert.deepEqual(await run(limited.sublevel('a').keys().all()), ['2']);
    await assert.rejects(run(limited.keys().all()), refused);
  });

  it('refuses keys and values past the limits, but takes bounds of any length', async () => {
    await begin();
    const longest = 'k'.repeat(508);
    const badKey = failure('LEVEL_INVALID_KEY', 'INVALID_INPUT', /509 bytes.*at most 508/);
    await assert.rejects(level.put(`${longest}k`, ''), badKey);
    await assert.rejects(level.get(`${longest}k`), badKey);
    await assert.rejects(
      level.put('k', 'v'.repeat(2 ** 20 + 1)),
      failure('LEVEL_INVALID_VALUE', 'INVALID_INPUT'),
    );
    await assert.rejects(
      new VeridurLevel(db).put('', ''),
      failure('LEVEL_INVALID_KEY', 'INVALID_INPUT', /give VeridurLevel a prefix/),
    );
    await run(level.batch(puts([longest, 'l'])));
    const found = [];
    for (const bound of ['lt', 'lte', 'gt', 'gte'])
      found.push(await run(level.keys({ [bound]: `${longest}\0` }).all()));
    assert.deepEqual(found, [[longest], [longest], ['l'], ['l']]);
  });

  it('takes its own copy of what it is given', async () => {
    await begin();
    const bytes = Buffer.from('a');
    const asBytes = { keyEncoding: 'buffer', valueEncoding: 'buffer' };
    const putting = level.put(bytes, bytes, asBytes);
    bytes.write('b');
    await run(Promise.all([putting, level.put('b', 'b')]));
    const iterator = level.iterator({ lte: bytes, ...asBytes });
    bytes.write('0');
    iterator.seek('a', { keyEncoding: 'utf8' });
    assert.equal((await run(iterator.all())).join(), 'a,a,b,b');
  });

  it('never lets a failure pass for the end of an iterator, and goes on after a seek', async () => {
    await begin();
    await run(level.batch(puts(numbered(200))));
    const keys = level.keys();
    await run(keys.nextv(100));
    for (const node of world.nodes) await node.stop();
    const unavailable = failure('LEVEL_IO_ERROR', 'UNAVAILABLE');
    await assert.rejects(run(keys.nextv(100)), unavailable);
    // Nobody awaits these two yet, and they can no longer have the snapshot that they were due.
    const [snapshot, late] = [level.snapshot(), level.keys()];
    await world.clock.pass(11_000);
    await world.start();
    await assert.rejects(run(keys.next()), unavailable);
    await assert.rejects(run(level.get('k', { snapshot })), unavailable);
    late.seek('00001');
    await assert.rejects(run(late.next()), unavailable);
    keys.seek('00100');
    assert.equal((await run(keys.all())).length, 100);
  });

  it('reports forged answers as corruption, and keeps the id of a write that is in doubt', async () => {
    await begin((member) => lying('forgeReads', world, member));
    await run(level.put('k', 'v'));
    await assert.rejects(run(level.get('k')), failure('LEVEL_CORRUPTION', 'BAD_PROOF'));
    for (const member of [2, 3]) await world.nodes[member].stop();
    const error = await run(level.put('k', 'w').catch((caught) => caught));
    failure('LEVEL_IO_ERROR', 'OUTCOME_UNKNOWN')(error);
    assert.match(error.cause.id, /^[\da-f]+$/);
  });

  it('waits for its writes when it closes, and leaves the client open', async () => {
    await begin();
    let isWritten = false;
    void level.put('k', 'v').then(() => (isWritten = true));
    await run(level.close());
    await null;
    assert.deepEqual([isWritten, await run(db.get('app/k'))], [true, 'v']);
    await db.close();
    await level.open();
    const closed = failure('LEVEL_IO_ERROR', 'INVALID_INPUT', /closed/);
    for (const call of [level.get('k'), level.put('k', ''), level.keys().all(), level.clear()])
      await assert.rejects(call, closed);
  });

  it('refuses wrong arguments at once', async () => {
    await begin();
    for (const wrong of [[], ['./folder'], [Promise.resolve(db)], [db, 'app/']])
      assert.throws(
        () => new VeridurLevel(...wrong),
        errorWith('INVALID_INPUT', /new VeridurLevel/),
      );
    for (const prefix of [7, null, '\ud800', 'p'.repeat(513)])
      assert.throws(() => new VeridurLevel(db, { prefix }), { code: 'LEVEL_INVALID_PREFIX' });
    const foreign = new VeridurLevel(world.connect());
    await foreign.open();
    await assert.rejects(level.get('k', { snapshot: foreign.snapshot() }), TypeError);
  });
});
