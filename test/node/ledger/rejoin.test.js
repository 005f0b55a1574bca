import assert from 'node:assert/strict';
import { REJOIN_INTERVAL_MS } from '../../../dist/node/ledger/rejoin.js';
import { START_MS, client, members, openChain, put, signed } from '../fixtures.js';

const rejoin = (signer, letter, fields) =>
  signed([{ operation: { rejoin: true }, nonce: letter.repeat(16), ...fields }], signer);
const summaryOf = ({ header, outcomes }) => [
  header.epoch,
  header.endsEpoch,
  ...outcomes.map(({ verdict }) => verdict),
];

describe('a rejoin', () => {
  it('ends the epoch with its block, and records the nonce beside the next', () => {
    const { execute, chain } = openChain();
    execute([]);
    const boundary = execute([rejoin(members[1], 'a'), signed([{ writes: [put('k', 'v')] }])]);
    assert.deepEqual(summaryOf(boundary), [0, true, 'committed', 'committed']);
    const { epoch, epochBase, endsEpoch } = execute([]).header;
    assert.deepEqual([epoch, epochBase, endsEpoch], [1, 2, false]);
    assert.deepEqual(chain.lastRejoinOf(members[1].publicKey), {
      timeMs: START_MS,
      epoch: 1,
      nonce: 'a'.repeat(16),
    });
    assert.equal(chain.lastRejoinOf(members[2].publicKey), undefined);
  });

  it('counts once for each nonce, and once in ten seconds for each member', () => {
    const { execute } = openChain();
    const dueMs = START_MS + REJOIN_INTERVAL_MS;
    const blocks = [
      execute([rejoin(members[1], 'a')]),
      execute([rejoin(members[1], 'b')], dueMs - 1),
      execute([rejoin(members[2], 'b')], dueMs - 1),
      execute([rejoin(members[1], 'a', { expiryMs: dueMs })], dueMs),
      execute([rejoin(members[1], 'c')], dueMs),
    ];
    assert.deepEqual(blocks.map(summaryOf), [
      [0, true, 'committed'],
      [1, false, 'tooSoon'],
      [1, true, 'committed'],
      [2, false, 'tooSoon'],
      [2, true, 'committed'],
    ]);
  });

  it("is refused from a client, and cannot carry a member's writes", () => {
    const block = openChain().execute([
      rejoin(client, 'a'),
      rejoin(members[1], 'a', { writes: [put('k', 'v')] }),
    ]);
    assert.deepEqual(summaryOf(block), [0, false, 'unauthorized', 'unauthorized']);
  });
});
