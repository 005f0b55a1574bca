import assert from 'node:assert/strict';
import { CLOCK_SKEW_MS_MAX } from '../../dist/client/protocol/limits.js';
import { MemoryCluster } from '../support/memory/cluster.js';

const HOUR_MS = 3_600_000;
/** A clock's error in hours, at each of four writes. */
const ERRORS = {
  right: [0, 0, 0, 0],
  'an hour ahead': [1, 1, 1, 1],
  'an hour behind': [-1, -1, -1, -1],
  jumping: [0, 1, -1, 0],
};

describe('wrong clocks', () => {
  for (const [ofClient, ofLeader] of [
    ['an hour ahead', 'right'],
    ['an hour behind', 'right'],
    ['jumping', 'right'],
    ['right', 'an hour ahead'],
    ['right', 'an hour behind'],
    ['right', 'jumping'],
    ['an hour ahead', 'an hour behind'],
    ['an hour behind', 'an hour ahead'],
    ['jumping', 'an hour ahead'],
  ]) {
    it(`with the client's ${ofClient} and the leader's ${ofLeader}, writes commit and ledger time stays true`, async () => {
      const world = await new MemoryCluster().start();
      const clock = world.clock.skewed();
      const db = world.connect({ node: 0, clock });
      let lastMs = 0;
      for (const [round, hours] of ERRORS[ofClient].entries()) {
        clock.errorMs = hours * HOUR_MS;
        world.nodeClocks[0].errorMs = ERRORS[ofLeader][round] * HOUR_MS;
        const { height, version } = await world.run(db.put('key', `round ${round}`));
        await world.untilCertified(2, height);

        const { timeMs } = world.blocksOf(2).head(height).header;
        assert.equal(version, round + 1);
        assert.ok(timeMs > lastMs);
        assert.ok(Math.abs(timeMs - world.clock.nowMs()) <= CLOCK_SKEW_MS_MAX);
        lastMs = timeMs;
      }
    });
  }

  for (const error of ['an hour ahead', 'an hour behind']) {
    it(`a client ${error}, whose first node says the same, goes by the others`, async () => {
      const world = await new MemoryCluster().start();
      const clock = world.clock.skewed();
      clock.errorMs = world.nodeClocks[3].errorMs = ERRORS[error][0] * HOUR_MS;
      const db = world.connect({ node: 3, clock });

      assert.equal((await world.run(db.put('key', ''))).version, 1);
    });
  }
});
