import assert from 'node:assert/strict';
import { batchBytes } from '../../../../dist/bft-broadcast/batch.js';
import { WholeBlock } from '../../../../dist/client/protocol/generated/wire.js';
import { REPLY_BYTES_MAX, SUBMISSION_BYTES_MAX } from '../../../../dist/client/protocol/limits.js';
import { members, put } from '../../fixtures.js';
import { SplitStage } from './stage.js';

describe('a block whose batch is full of aborts with long causes', () => {
  it('leaves the end of a large global transaction to the next, so that both can be sent', () => {
    const stage = new SplitStage();
    const names = Array.from({ length: 9999 }, (_, index) => `a${1e4 + index}`.padEnd(408, '.'));
    const large = stage.transaction({ writes: [...names, 'z'].map((name) => put(name, '')) });
    stage.order(0, large);
    stage.order(1, large);

    const [ledger] = stage.ledgers;
    const stale = { reads: [{ key: '\x01'.padEnd(513, 'b'), version: 1, digest: '' }] };
    const payloads = [
      ledger.signed([{ operation: { deliver: stage.delivery(1, 0) } }], members[0]),
      ...Array.from({ length: 8 }, () => ledger.signed(Array(895).fill(stale))),
    ];
    assert.ok(batchBytes({ payloads }) <= SUBMISSION_BYTES_MAX);
    ledger.execute(payloads);
    const verdicts = stage.order(0);
    for (const height of [2, 3]) {
      const bytes = WholeBlock.encode(ledger.chain.blocks.whole(height)).length;
      assert.ok(bytes < REPLY_BYTES_MAX, `block ${height} takes ${bytes} bytes`);
    }
    assert.deepEqual(verdicts, ['committed']);
  });
});

describe('a block whose letters would have over a mebibyte of tallies written', () => {
  it('leaves the later letters to be brought again', () => {
    const stage = new SplitStage();
    const [sender, receiver] = stage.ledgers;
    for (let block = 0; block < 6; block++) {
      const names = Array.from({ length: 1000 }, (_, index) => `${block}/${index}`);
      const all = names.map((name) => ({ writes: [put(`a${name}`, ''), put(`z${name}`, '')] }));
      sender.execute([sender.signed(all)], stage.timeMs);
    }
    const { sent } = stage.header(0).exchange.posts[1];
    const deliveries = Array.from({ length: sent / 2 }, (_, pair) =>
      receiver.signed([{ operation: { deliver: stage.delivery(0, 1, 2 * pair) } }], members[0]),
    );
    receiver.execute(deliveries, stage.timeMs);
    const received = () => stage.header(1).exchange.posts[0].received;
    assert.deepEqual([sent, received()], [12, 10]);
    stage.carry(0, 1);
    assert.equal(received(), 12);
  });
});
