import assert from 'node:assert/strict';
import { MemoryCluster } from '../support/memory/cluster.js';
import { noting } from '../support/memory/liars.js';

describe('the SDK: close', () => {
  it('leaves no timer and sends nothing more, at whatever point a call has got to', async () => {
    const world = await new MemoryCluster().start();
    const { id } = await world.run(world.connect().put('k', ''));
    await world.nodes[3].stop();
    const first = (changes) => changes[Symbol.asyncIterator]().next();
    for (const afterMs of [0, 1, 2, 3, 4, 5, 6, 7, 8, 150, 2100]) {
      const timers = new Set();
      const after = (delayMs, action) => {
        const cancel = world.clock.after(delayMs, () => (timers.delete(cancel), action()));
        timers.add(cancel);
        return () => (timers.delete(cancel), cancel());
      };
      const requests = [];
      const db = world.connect({
        ...noting(requests),
        clock: { ...world.clock, after },
        cache: true,
      });
      const calls = Promise.allSettled([
        ...[{}, { at: 1 }, { at: 99 }, { proof: 'log' }, { freshness: { maxAgeMs: 1 } }].map(
          (options) => db.get('k', options),
        ),
        ...[db.watch(), db.watch({ from: 99 }), db.history('k')].map(first),
        ...[id, 'f'.repeat(id.length)].map((each) => db.outcome(each)),
        db.prove({ keys: ['k'] }),
      ]);
      await world.clock.pass(afterMs);
      await db.close();
      await world.clock.pass(0);
      assert.equal(timers.size, 0, `closed after ${afterMs} ms`);
      const sent = requests.length;
      await world.run(calls);
      await world.clock.pass(10);
      assert.deepEqual([timers.size, requests.length], [0, sent]);
    }
  });
});
