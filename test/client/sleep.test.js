import assert from 'node:assert/strict';
import { MemoryCluster } from '../support/memory/cluster.js';

describe('a client whose machine has slept', () => {
  it('does not take the time from replies that were sent before', async () => {
    const world = new MemoryCluster();
    let held;
    const toClient = (frame, pass) => (held ? held.push(() => pass(frame)) : pass(frame));
    for (const member of [0, 1, 2, 3])
      world.tamperings[member] = { withClient: () => ({ toClient }) };
    await world.start();
    const db = world.connect();
    await world.run(db.status());

    const replies = (held = []);
    const status = db.status();
    await world.clock.until(() => replies.length === 4);
    world.leap(600_000);
    held = undefined;
    for (const deliver of replies) deliver();
    await world.run(status);
    assert.equal((await world.run(db.put('after', 'waking'))).version, 1);
  });
});
