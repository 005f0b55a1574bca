import assert from 'node:assert/strict';
import { DEFAULT_TUNING, TICK_MS } from '../../dist/bft-broadcast/settings.js';
import { Reply, Request } from '../../dist/client/protocol/generated/wire.js';
import { put } from '../node/fixtures.js';
import { MemoryCluster, cluster, otherClient } from '../support/memory/cluster.js';
import { signRaw } from '../support/raw-client.js';

const QUOTA = 4;
const IDLE_CONNECTIONS = 300;
/** Long enough for a starved request to cost the leader its view. */
const FLOOD_TICKS = 2 * (DEFAULT_TUNING.overdueTicks + DEFAULT_TUNING.timeoutTicks);

/** A slow disk keeps the queues from draining between bursts. */
function slowDown(store, clock) {
  const { write } = store;
  store.write = (changes) =>
    new Promise((resolve) => clock.after(10, resolve)).then(() => write(changes));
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
    const channels = await Promise.all(cluster.members.map(dial));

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
