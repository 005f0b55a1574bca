import assert from 'node:assert/strict';
import { Reply, Request } from '../../dist/client/protocol/generated/wire.js';
import { MemoryCluster } from '../support/memory/cluster.js';

/** Each fills a bundle, and is about a fifth of the window. */
const LARGE = 'v'.repeat(2 ** 20);
const isSubmission = ({ submission }) => submission !== undefined;
const isRead = ({ read }) => read !== undefined;
const upTo = (count) => Array.from({ length: count }, (_, index) => index);

describe("the SDK's back-pressure", () => {
  let world, db;
  /** Every request that has left the client, with its `node` and `atMs`. */
  let sent;
  /** Gives a request's fate: 'busy', 'lost', or a delay on its way to the node. */
  let fateOf;

  beforeEach(async () => {
    world = await new MemoryCluster().start();
    const { clock, network } = world;
    sent = [];
    fateOf = () => 0;
    const transportOf = network.transportOf.bind(network);
    network.transportOf = (key) => ({
      async dial(member, listener) {
        const { channel, ...dialled } = await transportOf(key).dial(member, listener);
        const send = (frame) => {
          const request = { ...Request.decode(frame), node: member.name, atMs: clock.nowMs() };
          sent.push(request);
          const fate = fateOf(request);
          const busy = Reply.encode({ id: request.id, nowMs: clock.nowMs(), refusal: 'busy' });
          if (fate === 'busy') clock.after(1, () => listener.onFrame(busy));
          else if (fate !== 'lost') clock.after(fate, () => channel.send(frame));
        };
        return { ...dialled, channel: { ...channel, send } };
      },
    });
    db = world.connect();
    await world.run(db.put('key', 'value'));
    sent = [];
  });

  const nodesAsked = (kind) => [...new Set(sent.filter(kind).map(({ node }) => node))];
  async function timeOf(call) {
    const startMs = world.clock.nowMs();
    await world.run(call());
    return world.clock.nowMs() - startMs;
  }

  for (const [what, kind, call, patienceMs] of [
    ['a write', isSubmission, () => db.put('key', 'new'), 1000],
    ['a read', isRead, () => db.get('key'), 500],
  ]) {
    it(`asks a busy node again for ${what}, after growing pauses, and asks no other`, async () => {
      fateOf = (request) => (kind(request) && sent.filter(kind).length <= 4 ? 'busy' : 0);
      await world.run(call());
      assert.deepEqual(nodesAsked(kind), ['node0']);
      const timesMs = sent.filter(kind).map(({ atMs }) => atMs);
      assert.equal(timesMs.length, 5);
      assert.ok(timesMs[4] - timesMs[3] > 3 * (timesMs[1] - timesMs[0]));
    });

    it(`loses a bounded time, once, to a node that calls itself busy for ${what}`, async () => {
      fateOf = ({ node }) => (node === 'node0' ? 'busy' : 0);
      assert.ok((await timeOf(call)) < patienceMs + 600);
      assert.equal(nodesAsked(kind).length, 2);
      assert.ok((await timeOf(call)) < 100);
    });
  }

  it('spreads out the returns of requests that were refused together', async () => {
    fateOf = () => (sent.length <= 8 ? 'busy' : 0);
    await world.run(Promise.all(upTo(8).map(() => db.scan()[Symbol.asyncIterator]().next())));
    assert.ok(new Set(sent.slice(8).map(({ atMs }) => atMs)).size > 1);
  });

  it('resends only the same bytes to a busy cluster, seldom, and then reports no outcome', async () => {
    fateOf = () => 'busy';
    await assert.rejects(world.run(db.put('key', 'new')), { code: 'OUTCOME_UNKNOWN' });
    const copies = sent.filter(isSubmission).map(({ submission }) => String(submission));
    assert.equal(new Set(copies).size, 1);
    assert.ok(copies.length < 40, `${copies.length} copies`);
  });

  it('signs only a window of writes, and fails the rest as not sent', async () => {
    fateOf = (request) => (isSubmission(request) ? 'lost' : 0);
    const results = await world.run(Promise.allSettled(upTo(7).map(() => db.put('key', LARGE))));
    assert.deepEqual(
      results.map(({ reason }) => reason.code),
      [...Array(5).fill('OUTCOME_UNKNOWN'), ...Array(2).fill('UNAVAILABLE')],
    );
    const signatures = sent.filter(isSubmission).map(({ submission }) => submission.slice(-64));
    assert.equal(new Set(signatures.map(String)).size, 5);
  });

  it('sends each write once, when all that slows it is the writes before it', async () => {
    let freeAtMs = 0;
    fateOf = ({ atMs }) => (freeAtMs = Math.max(freeAtMs, atMs) + 500) - atMs;
    await world.run(Promise.all(upTo(6).map(() => db.put('key', LARGE))));
    assert.equal(sent.filter(isSubmission).length, 6);
  });

  it('holds reads back too, and sends them as answers come', async () => {
    fateOf = () => 100;
    const startMs = world.clock.nowMs();
    const first = () => db.scan({ limit: 1 })[Symbol.asyncIterator]().next();
    const rows = await world.run(Promise.all(upTo(300).map(first)));
    assert.ok(rows.every(({ value }) => value.key === 'key'));
    assert.equal(sent.filter(({ atMs }) => atMs < startMs + 100).length, 256);
  });
});
