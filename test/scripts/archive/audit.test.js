import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { members, put } from '../../node/fixtures.js';
import { temporaryFile } from '../../support/temporary-folder.js';
import {
  Ledger,
  altered,
  auditOfFile,
  auditOfNodes,
  backUp,
  everywhere,
  failure,
  prunedLedger,
} from './fixtures.js';

const coverage = ({ firstBlock, firstReplayed, transactions }) => [
  firstBlock,
  firstReplayed,
  transactions,
];
const badlySigned = (payload) => Uint8Array.from(payload).with(-1, payload.at(-1) ^ 1);

/** Appends a block that applies a transaction whose signature is invalid. */
function acceptUnsigned(ledger) {
  const payload = ledger.sign({ writes: [put('stolen', '1')] });
  return ledger.append([badlySigned(payload)], { executed: [payload] });
}

/** Appends a block whose members acted as if its transaction had `change` in it. */
function misexecute(ledger, fields, change) {
  const execute = ledger.chain.execute.bind(ledger.chain);
  ledger.chain.execute = (height, batch, [submission]) => {
    ledger.chain.execute = execute;
    const transactions = submission.transactions.map((each) => ({ ...each, ...change }));
    return execute(height, batch, [{ ...submission, transactions }]);
  };
  return ledger.append([ledger.sign(fields)]);
}

describe('an audit', () => {
  it('replays aborts, epochs and a faulty leader, from nodes and from a backup', async () => {
    const ledger = new Ledger().grow(2);
    ledger.append([ledger.sign({ operation: { rejoin: true } }, members[3])]);
    ledger.append([ledger.sign({ reads: [{ key: '\x01a1', version: 0, digest: '' }] })]);
    ledger.append([badlySigned(ledger.sign({})), Buffer.from('junk')]).grow(1);
    assert.equal(ledger.chain.last.epoch, 1);

    const audited = await auditOfNodes(everywhere(ledger), { node: 'node2' });
    assert.deepEqual(coverage(audited), [1, 1, 5]);
    assert.deepEqual([audited.servedBy, audited.falseBlocks], [{ node2: 6 }, []]);
    assert.deepEqual(coverage(await auditOfFile((await backUp([ledger])).path)), [1, 1, 5]);
  });

  const staleRead = { reads: [{ key: '\x01a1', version: 0, digest: '' }], writes: [put('c', '1')] };
  const FORGERIES = {
    'applies a badly signed transaction': [
      (ledger) => acceptUnsigned(acceptUnsigned(ledger)),
      /"committed".* but no such transaction with a valid signature/,
    ],
    'commits a stale read': [
      (ledger) => misexecute(ledger, staleRead, { reads: [] }).grow(2),
      /has the outcome "committed".* replay gives the outcome "staleRead" for key "a1"/,
    ],
    'writes another value': [
      (ledger) =>
        misexecute(ledger, { writes: [put('c', '1')] }, { writes: [put('c', '9')] }).grow(2),
      /has a value with digest \w+ for key "c" at version 3, where replay gives a value/,
    ],
    'drops a transaction': [
      (ledger) => ledger.append([ledger.sign({})], { executed: [] }).grow(2),
      /has no further outcome, where replay gives the outcome "committed"/,
    ],
    'skips versions': [
      (ledger) => ledger.append([], { header: { lastVersion: 9 } }),
      /has the last version 9, where replay gives the last version 2/,
    ],
  };
  for (const [deed, [forge, difference]] of Object.entries(FORGERIES)) {
    it(`names the first certified block that ${deed}`, async () => {
      const ledger = forge(new Ledger().grow(2));
      const expected = failure(
        'BAD_PROOF',
        new RegExp(`^block 3 is wrong: .*${difference.source}`),
      );
      await assert.rejects(auditOfNodes(everywhere(ledger)), expected);
      await assert.rejects(auditOfFile((await backUp([ledger])).path), expected);
    });
  }

  it('names a certified block with a wrong root, or a wrong parent', async () => {
    for (const [field, message] of [
      ['stateRoot', /^block 3 .* the state root 7878/],
      ['parent', /^block 3 .* its parent/],
    ]) {
      const ledger = new Ledger().grow(2).append([], { header: { [field]: 'x'.repeat(32) } });
      await assert.rejects(auditOfNodes(everywhere(ledger)), failure('BAD_PROOF', message));
    }
  });

  it('notices two certified ledgers', async () => {
    const [ledger, fork] = [new Ledger().grow(3), new Ledger().grow(2).append([])];
    const twoFaced = { answer: (request) => (request.blocks ? fork : ledger).answer(request) };
    await assert.rejects(auditOfNodes(everywhere(twoFaced)), {
      message: /^block 3 .*certified another/,
    });
  });

  it('names a node that serves a false block, and goes on with the others', async () => {
    const ledger = new Ledger().grow(5);
    const liar = altered(ledger, ({ blocks }) =>
      blocks.slice(2).forEach(({ outcomes }) => outcomes.pop()),
    );
    const { falseBlocks, servedBy } = await auditOfNodes([liar, ledger, ledger, ledger]);
    const reason = "a block's outcomes do not match its header";
    assert.deepEqual(
      [falseBlocks, servedBy],
      [[{ node: 'node0', height: 3, reason }], { node1: 5 }],
    );
  });

  it('names the lowest damaged block of a backup', async () => {
    const bytes = readFileSync((await backUp([new Ledger().grow(5)])).path);
    for (const value of ['v2', 'v4']) bytes.write('vX', bytes.lastIndexOf(`\x12\x02${value}`) + 2);
    await assert.rejects(
      auditOfFile(temporaryFile('backup', bytes)),
      failure('BAD_PROOF', /\(block 2: /),
    );
  });

  describe('of a ledger whose first blocks are pruned', () => {
    let pruned, whole;
    before(() => ([pruned, whole] = [prunedLedger(), new Ledger().grow(100)]));

    it('replays from the oldest snapshot, whatever a liar claims to have', async () => {
      const claims = [0, 0, 100];
      const liar = altered(pruned, (reply, { rows, blocks }) => {
        if (!rows && !blocks) reply.firstSnapshot = claims.shift() ?? 50;
      });
      assert.deepEqual(coverage(await auditOfNodes([liar, pruned, pruned, pruned])), [20, 91, 10]);
    });

    it('replays all if one node has all, and turns to the chosen node where it can', async () => {
      const audited = await auditOfNodes([pruned, pruned, pruned, whole]);
      assert.deepEqual(
        [coverage(audited), audited.servedBy],
        [[1, 1, 100], { node3: 19, node0: 81 }],
      );
    });

    it('replays nothing of a backup, and says so', async () => {
      assert.deepEqual(
        coverage(await auditOfFile((await backUp(everywhere(pruned))).path)),
        [20, 101, 0],
      );
    });

    it("still checks the clients' signatures in the blocks that it cannot replay", async () => {
      const forged = prunedLedger(acceptUnsigned(acceptUnsigned(new Ledger().grow(29))).grow(69));
      const expected = failure('BAD_PROOF', /^block 30 is wrong/);
      await assert.rejects(auditOfNodes(everywhere(forged)), expected);
      await assert.rejects(auditOfFile((await backUp(everywhere(forged))).path), expected);
    });
  });
});
