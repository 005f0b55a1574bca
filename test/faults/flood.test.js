import assert from 'node:assert/strict';
import { DEFAULT_TUNING, TICK_MS } from '../../dist/bft-broadcast/settings.js';
import { encodeMessage } from '../../dist/bft-broadcast/codec.js';
import { Reply, Request } from '../../dist/client/protocol/generated/wire.js';
import { WORK_MAX } from '../../dist/client/protocol/limits.js';
import { put } from '../node/fixtures.js';
import { MemoryCluster, cluster, otherClient } from '../support/memory/cluster.js';
import { signRaw } from '../support/raw-client.js';

const QUOTA = 4;
const IDLE_CONNECTIONS = 300;
/** Long enough for a starved request to cost the leader its view. */
const FLOOD_TICKS = 2 * (DEFAULT_TUNING.overdueTicks + DEFAULT_TUNING.timeoutTicks);

/** A slow disk keeps the queues from draining between bursts. */
function slowDown(store, clock, delayMs = 10) {
  const { write } = store;
  store.write = (changes) =>
    new Promise((resolve) => clock.after(delayMs, resolve)).then(() => write(changes));
}

describe('a flood from one client, beside its idle connections', () => {
  it('is turned away beyond its quota, while another is served in the same view', async () => {
    const quotaOf = (count) => ({ ...DEFAULT_TUNING.senderQuota, count });
    const tuning = { senderQuota: quotaOf(QUOTA), allClientsQuota: quotaOf(2 * QUOTA) };
    const world = await new MemoryCluster({ tuning }).start();
    for (const { consensus } of world.stores) slowDown(consensus, world.clock);
    let submissionsSent = 0;
    const db = world.connect({
      rewrite(_, frame) {
        if (Request.decode(frame).submission !== undefined) submissionsSent++;
        return frame;
      },
    });
    await world.run(db.status());

    const flooder = { answers: new Set(), connectionsClosed: 0 };
    const transport = world.network.transportOf(otherClient.publicKey);
    const dial = (member) =>
      transport.dial(member, {
        onFrame(frame) {
          const { refusal, outcomes } = Reply.decode(frame);
          flooder.answers.add(outcomes === undefined ? refusal : 'outcome');
        },
        onClose: () => flooder.connectionsClosed++,
      });
    for (let idle = 0; idle < IDLE_CONNECTIONS; idle++) await dial(cluster.members[0]);
    const channels = (await Promise.all(cluster.members.map(dial))).map(({ channel }) => channel);

    let requests = 0;
    const burst = () => {
      for (let count = 0; count < 3 * QUOTA; count++) {
        const { payload } = signRaw(cluster, otherClient, {
          expiryMs: world.clock.nowMs() + 60_000,
          writes: [put('flood', '')],
        });
        const frame = Request.encode({ id: ++requests, submission: payload });
        for (const channel of channels) channel.send(frame);
      }
    };
    // Each write is sent just after a burst, when the queues are at their fullest.
    const writes = [];
    for (let tick = 0; tick < FLOOD_TICKS; tick++) {
      burst();
      if (tick % 8 === 0) {
        const write = { isDone: false };
        writes.push(write);
        void db.put('served', String(tick)).then(() => (write.isDone = true));
      }
      await world.clock.pass(TICK_MS);
    }

    assert.ok(
      writes.every(({ isDone }) => isDone),
      'a write was still waiting for the flood to end',
    );
    assert.equal(submissionsSent, writes.length, 'a write had to be sent again');
    assert.ok(flooder.answers.has('busy') && flooder.answers.has('outcome'));
    assert.ok(flooder.connectionsClosed > 0);
    assert.ok(!world.network.sent.some(({ type }) => type === 'viewChange'));
  });
});

async function dialAsFlooder(world, member) {
  const answers = [];
  const { channel } = await world.network
    .transportOf(otherClient.publicKey)
    .dial(cluster.members[member], {
      onFrame(frame) {
        const { id, refusal } = Reply.decode(frame);
        if (id > 0) answers.push(refusal ?? 'outcome');
      },
      onClose: () => undefined,
    });
  return { answers, send: (submission) => channel.send(Request.encode({ id: 1, submission })) };
}

const signAsFlooder = (world, fields) =>
  signRaw(cluster, otherClient, { expiryMs: world.clock.nowMs() + 60_000, ...fields }).payload;

describe('a backlog of whole blocks from one client', () => {
  const BLOCKS = 40;
  const ranges = [{ gte: '\x01a', lt: '\x01b', rows: WORK_MAX, digest: 'd'.repeat(32) }];
  const senderQuota = { ...DEFAULT_TUNING.senderQuota, work: BLOCKS * WORK_MAX };
  const tuning = { senderQuota, allClientsQuota: { ...senderQuota, work: 4 * senderQuota.work } };

  for (const [where, member] of [
    ['the leader', 0],
    ['a backup', 1],
  ]) {
    it(`at ${where} lets another client by, and outlasts the timeout in one view`, async () => {
      const world = await new MemoryCluster({ tuning }).start();
      const db = world.connect({ node: member });
      await world.run(db.put('first', ''));
      for (const { consensus } of world.stores) slowDown(consensus, world.clock, 60);
      const flooder = await dialAsFlooder(world, member);
      const startMs = world.clock.nowMs();
      for (let block = 0; block < BLOCKS; block++) flooder.send(signAsFlooder(world, { ranges }));
      await world.clock.pass(400);

      const before = world.nodes[0].state.height;
      const { height } = await world.run(db.put('served', ''));
      assert.ok(
        height - before <= 2 * DEFAULT_TUNING.pipelineDepth + 1,
        `${height - before} blocks`,
      );
      await world.clock.until(() => flooder.answers.length === BLOCKS);
      assert.deepEqual(flooder.answers, Array(BLOCKS).fill('outcome'));
      assert.ok(world.clock.nowMs() - startMs > FLOOD_TICKS * TICK_MS);
      assert.ok(!world.network.sent.some(({ suspects }) => suspects));
    });
  }
});

describe('a flood of badly signed submissions', () => {
  const COUNT = 200;
  const spoil = (payload) => payload.with(-1, payload.at(-1) ^ 1);

  it('from a client is checked only within a ration, which comes back', async () => {
    const world = await new MemoryCluster().start();
    const flooder = await dialAsFlooder(world, 0);
    const valid = signAsFlooder(world, {});
    for (let count = 0; count < COUNT; count++) flooder.send(spoil(valid));
    await world.run(world.connect().put('served', ''));
    const checked = flooder.answers.lastIndexOf('malformed') + 1;
    assert.ok(checked > 0 && checked < COUNT / 2, `${checked} were checked`);
    assert.deepEqual(flooder.answers.slice(checked), Array(COUNT - checked).fill('busy'));

    await world.clock.pass(TICK_MS);
    flooder.send(valid);
    await world.clock.until(() => flooder.answers.at(-1) === 'outcome');
  });

  it("from a member stops that member's relays for a while, and no other's", async () => {
    const world = await new MemoryCluster().start();
    await world.run(world.connect().put('first', ''));
    const relay = (from, payload) =>
      world.network
        .portOf(from)
        .send(
          cluster.members[0].key,
          encodeMessage(cluster.group, { type: 'relay', payload, isOverdue: false }),
        );
    const isOrdered = async (from) => {
      const { height } = world.nodes[0].state;
      relay(from, signAsFlooder(world, {}));
      await world.clock.pass(4 * TICK_MS);
      return world.nodes[0].state.height > height;
    };
    const spoilt = spoil(signAsFlooder(world, {}));
    const flood = () => Array.from({ length: COUNT }, () => relay(3, spoilt));
    flood();
    assert.equal(await isOrdered(3), false);
    assert.equal(await isOrdered(3), true);
    flood();
    assert.equal(await isOrdered(2), true);
  });
});
