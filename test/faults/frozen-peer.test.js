import assert from 'node:assert/strict';
import { DEFAULT_TUNING } from '../../dist/bft-broadcast/settings.js';
import { startCluster } from '../support/cluster.js';
import { untilCaughtUp } from '../support/heights.js';

const { window, checkpointInterval } = DEFAULT_TUNING;
/** Together these overflow the window of a stream to the frozen node, so that its peers have to queue. */
const VALUE = 'v'.repeat(32 * 1024);

describe('a frozen node, on real processes', () => {
  let running;
  after(() => running?.stop());

  it('holds nobody up for longer than the log window, and then catches up and votes', async () => {
    running = await startCluster();
    const db = await running.connect({ node: 'node0', timeoutMs: 30_000 });
    const frozen = running.cluster.pid('node3');
    let last;
    process.kill(frozen, 'SIGSTOP');
    try {
      for (let block = 0; block < window + checkpointInterval; block++)
        last = await db.put(`key${block}`, VALUE);
    } finally {
      process.kill(frozen, 'SIGCONT');
    }

    await untilCaughtUp(db, ['node3'], last.height);
    await running.cluster.kill('node2');
    assert.equal((await db.put('needs', 'node3')).version, last.version + 1);
  });
});
