import assert from 'node:assert/strict';
import { Request } from '../../dist/client/protocol/generated/wire.js';
import { MemoryCluster } from '../support/memory/cluster.js';
import { lying, noting } from '../support/memory/liars.js';

/** `delayMs(member, request)` is added to each round trip of a client. */
async function startWith(delayMs, tamperings = {}) {
  const world = new MemoryCluster();
  for (const member of [0, 1, 2, 3]) {
    const own = tamperings[member]?.(world);
    const fromClient = (frame, pass) =>
      world.clock.after(delayMs(member, Request.decode(frame)), () => pass(frame));
    world.tamperings[member] = own ?? { withClient: () => ({ fromClient }) };
  }
  await world.start();
  await world.run(world.connect().put('a', '1'));
  return world;
}

/** A client with no node of the user's choice, whose lot fell on `first`. */
function clientOf(world, first) {
  const requests = [];
  const draw = world.randomBytes;
  let isFirstDraw = true;
  world.randomBytes = (count) =>
    isFirstDraw ? ((isFirstDraw = false), new Uint8Array(count).fill(64 * first + 1)) : draw(count);
  const db = world.connect({ node: null, ...noting(requests) });
  world.randomBytes = draw;
  return { db, requests };
}

async function repeat(world, count, everyMs, call) {
  for (let round = 0; round < count; round++) {
    const pause = new Promise((resolve) => world.clock.after(everyMs, resolve));
    await world.run(Promise.all([call(), pause]));
  }
}

const askedFor = (kind, requests) => requests.filter((each) => each[kind]).map(({ node }) => node);

describe('the nearest member', () => {
  const NEAR_2 = (member) => (member === 2 ? 0 : 100);

  it('is found by a client that stays, whether it reads or writes', async () => {
    const world = await startWith(NEAR_2);
    for (const [kind, call] of [
      ['read', (db) => db.get('a')],
      ['submission', (db) => db.put('a', '2')],
    ]) {
      const { db, requests } = clientOf(world, 0);
      await repeat(world, 20, 150, () => call(db));
      const asked = askedFor(kind, requests);
      assert.deepEqual([asked[0], asked.at(-1)], [0, 2]);
    }
  });

  it('is not looked for by a client with few calls, an idle one, or one that names its node', async () => {
    const world = await startWith(NEAR_2);
    const { db, requests } = clientOf(world, 0);
    await repeat(world, 5, 300, () => db.get('a'));
    await world.clock.pass(35_000);
    const named = world.connect({ node: 1, ...noting(requests) });
    await repeat(world, 20, 150, () => named.get('a'));
    assert.deepEqual(askedFor('status', requests), []);
    assert.deepEqual(askedFor('read', requests), [...Array(5).fill(0), ...Array(20).fill(1)]);
  });

  it('is not looked for by a client whose member is close by', async () => {
    const world = await startWith((member) => (member === 2 ? 0 : 2));
    const { db, requests } = clientOf(world, 0);
    await repeat(world, 20, 150, () => db.get('a'));
    assert.deepEqual(new Set(requests.map(({ node }) => node)), new Set([0]));
  });

  it('is any of those that are about as near, and a client that has one stays', async () => {
    const world = await startWith((member) => [170, 90, 100, 110][member]);
    const clients = [1, 2, 3, ...Array(12).fill(0)].map((first) => clientOf(world, first));
    await repeat(world, 16, 200, () => Promise.all(clients.map(({ db }) => db.get('a'))));
    const chosen = clients.map(({ requests }) => askedFor('read', requests).at(-1));
    assert.deepEqual(chosen.slice(0, 3), [1, 2, 3]);
    assert.deepEqual(new Set(chosen.slice(3)), new Set([1, 2, 3]));
  });

  it('is never one that has lied', async () => {
    const world = await startWith(NEAR_2, { 2: (own) => lying('forgeReads', own, 2) });
    const { db, requests } = clientOf(world, 2);
    await repeat(world, 24, 3000, () => db.get('a'));
    assert.deepEqual(world.accused, ['node2']);
    assert.equal(askedFor('read', requests).lastIndexOf(2), 0);
  });

  for (const [kind, slowMs, call] of [
    ['read', 2000, (db) => db.get('a')],
    // Just within the client's patience.
    ['submission', 900, (db) => db.put('a', '2')],
  ]) {
    it(`comes back ever more rarely if it is quick with its status and slow with a ${kind}`, async () => {
      const world = await startWith((member, request) =>
        member === 2 && request[kind] ? slowMs : NEAR_2(member),
      );
      const { db, requests } = clientOf(world, 0);
      const firstAsked = [];
      await repeat(world, 80, 7500, async () => {
        const before = requests.length;
        await call(db);
        firstAsked.push(askedFor(kind, requests.slice(before))[0]);
      });
      const returns = [...firstAsked.keys()].filter(
        (round) => firstAsked[round] === 2 && firstAsked[round - 1] !== 2,
      );
      const gaps = returns.slice(1).map((round, index) => round - returns[index]);
      assert.ok(gaps.length >= 2 && gaps.length <= 4, `${returns}`);
      assert.ok(
        gaps.every((gap, index) => gap > (gaps[index - 1] ?? 0)),
        `${returns}`,
      );
    });
  }
});
