import assert from 'node:assert/strict';
import { decodeMessage } from '../../dist/bft-broadcast/codec.js';
import { connect } from '../../dist/client/index.js';
import { startInProcess } from '../support/in-process-cluster.js';
import { until } from '../support/until.js';

describe('reads', () => {
  it('cause no message between nodes, and no block', async () => {
    let sent = 0;
    const lastStatus = new Map();
    const running = await startInProcess(({ member, cluster }) => ({
      toPeer: () => (frame, pass) => {
        sent++;
        pass(frame);
      },
      fromPeer: (peer) => (frame, pass) => {
        const message = decodeMessage(cluster.group, frame);
        if (message.type === 'status') lastStatus.set(`${peer} to ${member}`, message);
        pass(frame);
      },
    }));
    const db = await connect({ dir: running.dir, timeoutMs: 30_000 });
    try {
      const { height } = await db.put('key', 'value');
      await until(() => {
        const statuses = [...lastStatus.values()];
        return statuses.length === 12 && statuses.every(({ certified }) => certified === height);
      }, 'every node to know that every other has the block');
      const sentBefore = await until(async () => {
        const before = sent;
        await db.status();
        return sent === before && sent;
      }, 'the last replies to have left');

      for (let round = 0; round < 200; round++) {
        assert.equal(await db.get('key'), 'value');
        assert.equal(await db.get(`absent${round}`), undefined);
        for await (const { key } of db.scan()) assert.equal(key, 'key');
      }

      assert.equal(sent, sentBefore);
      assert.deepEqual(
        (await db.status()).map((status) => status.height),
        [height, height, height, height],
      );
      await db.put('key', 'changed');
      assert.ok(sent > sentBefore, 'a write is counted, so the count can move');
    } finally {
      await db.close();
      await running.stop();
    }
  });
});
