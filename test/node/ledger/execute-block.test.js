import assert from 'node:assert/strict';
import fc from 'fast-check';
import { rowsDigest } from '../../../dist/client/protocol/digest.js';
import { Request } from '../../../dist/client/protocol/generated/wire.js';
import { decodeOrReject } from '../../../dist/crypto/assert.js';
import { backend, backends, useBackend } from '../../../dist/crypto/backend.js';
import { MerkleList, listLeafHash } from '../../../dist/crypto/merkle-list.js';
import { leafHash } from '../../../dist/crypto/tree/nodes.js';
import { signerNumber } from '../../crypto/fixtures.js';
import { checkProperty } from '../../support/properties.js';
import { START_MS, members, memoryStore, openChain, put, signed } from '../fixtures.js';

const verdicts = ({ outcomes }) => outcomes.map(({ verdict }) => verdict);
const entryOf = ({ key, version, digest }) => ({ key, version, digest });
const absent = (key) => ({ key: `\x01${key}`, version: 0, digest: '' });
const rangeRead = (gte, lt, rows) => ({
  gte: `\x01${gte}`,
  lt: `\x01${lt}`,
  rows: rows.length,
  digest: rowsDigest(rows),
});

describe('executing a block', () => {
  let execute, b, d;
  const run = (...transactions) => execute([signed(transactions)]);
  beforeEach(() => {
    ({ execute } = openChain());
    [b, d] = run({ writes: [put('b', '1'), put('d', '2')] }).writes.map(entryOf);
  });

  it('numbers the transactions that write, and no others', () => {
    const { outcomes, header } = run(
      {},
      { writes: [put('x', '')] },
      { reads: [absent('b')], writes: [put('y', '')] },
      { writes: [put('z', '')] },
    );
    assert.deepEqual(
      outcomes.map(({ version }) => version),
      [0, 2, 0, 3],
    );
    assert.equal(header.lastVersion, 3);
  });

  it('counts earlier writes of the same block, and names the key that changed', () => {
    const { outcomes } = run(
      { reads: [b], writes: [put('b', '5')] },
      { reads: [b, d], writes: [put('d', '6')] },
      { reads: [d], writes: [put('e', '7')] },
    );
    assert.deepEqual(
      outcomes.map(({ verdict, cause }) => [verdict, cause]),
      [
        ['committed', ''],
        ['staleRead', '\x01b'],
        ['committed', ''],
      ],
    );
  });

  it('takes only the current version with the current digest', () => {
    const [newer] = run({ writes: [put('b', '9')] }).writes.map(entryOf);
    const block = run(
      { reads: [b] },
      { reads: [{ ...newer, digest: b.digest }] },
      { reads: [{ ...b, digest: newer.digest }] },
      { reads: [{ ...absent('c'), digest: b.digest }] },
      { reads: [absent('b')] },
      { reads: [newer, absent('c')] },
    );
    assert.deepEqual(verdicts(block), [
      'staleRead',
      'forgedRead',
      'staleRead',
      'forgedRead',
      'staleRead',
      'committed',
    ]);
  });

  for (const [change, writes, verdict] of [
    ['a row is added', [put('c', '')], 'staleRange'],
    ['a row is added at its start', [put('a', '')], 'staleRange'],
    ['a row is deleted', [put('d', undefined)], 'staleRange'],
    ['a row is written again with the same value', [put('b', '1')], 'staleRange'],
    ['one row takes the place of another', [put('b', undefined), put('c', '1')], 'staleRange'],
    ['a key is added at its end, which is outside it', [put('e', '')], 'committed'],
  ]) {
    it(`a range read is ${verdict} when ${change}`, () => {
      assert.deepEqual(verdicts(run({ writes }, { ranges: [rangeRead('a', 'e', [b, d])] })), [
        'committed',
        verdict,
      ]);
    });
  }

  it('a range with a false count aborts, even with the true digest', () => {
    assert.deepEqual(verdicts(run({ ranges: [{ ...rangeRead('a', 'e', [b, d]), rows: 3 }] })), [
      'staleRange',
    ]);
  });

  it("aborts a stranger's transaction and a member's", () => {
    const block = execute(
      [signerNumber(99), members[0]].map((signer) => signed([{ writes: [put('x', '')] }], signer)),
    );
    assert.deepEqual(verdicts(block), ['unauthorized', 'unauthorized']);
    assert.deepEqual(block.writes, []);
  });

  for (const [fault, fields] of [
    ["a write to the system's space", { writes: [{ key: '\x00rights', value: '' }] }],
    ['an empty key', { writes: [put('', '')] }],
    ['a key of 513 bytes', { writes: [put('k'.repeat(513), '')] }],
    ['a value past 1 MiB', { writes: [put('k', 'v'.repeat(2 ** 20 + 1))] }],
    ['writes out of order', { writes: [put('z', ''), put('y', '')] }],
    ['a key written twice', { writes: [put('z', ''), put('z', '')] }],
    ['reads out of order', { reads: [absent('z'), absent('y')] }],
    ['a range that runs backwards', { ranges: [rangeRead('z', 'a', [])] }],
    ["a range into the system's space", { ranges: [{ ...rangeRead('a', 'b', []), gte: '' }] }],
    ['a short nonce', { nonce: 'short' }],
    [
      'a body past 4 MiB',
      { writes: ['a', 'b', 'c', 'd'].map((key) => put(key, 'v'.repeat(2 ** 20))) },
    ],
  ]) {
    it(`aborts ${fault} as invalid`, () => {
      const block = run(fields);
      assert.deepEqual([verdicts(block), block.writes], [['invalid'], []]);
    });
  }

  it("gives an outcome only between the block's time and one lifetime later", () => {
    const block = run(
      ...[-1, 0, 120_000, 120_001].map((offsetMs) => ({
        expiryMs: START_MS + offsetMs,
        writes: [put(`at${offsetMs}`, '')],
      })),
    );
    assert.deepEqual(
      block.writes.map(({ key }) => key),
      ['\x01at0', '\x01at120000'],
    );
    assert.equal(block.outcomes.length, 2);
  });

  it('never lets time run backwards', () => {
    assert.equal(execute([], START_MS - 5000).header.timeMs, START_MS);
  });

  it('stops at the limit of work, and says how many payloads it took', () => {
    const heavy = () => signed([{ ranges: [{ ...rangeRead('a', 'e', []), rows: 6000 }] }]);
    const block = execute([heavy(), heavy(), signed([{}])]);
    assert.deepEqual([block.payloadsTaken, block.outcomes.length], [1, 1]);
  });

  it('looks at no more than ten invalid payloads, and calls such a batch improper', () => {
    const block = execute(Array(256).fill(Uint8Array.of(1)));
    assert.deepEqual(
      [block.payloadsTaken, block.wasImproper, run({}).wasImproper],
      [10, true, false],
    );
  });

  it('commits to every write, deletes and overwritten ones too, by key and then version', () => {
    const { header, writes } = run(
      { writes: [put('z', '1')] },
      { writes: [put('b', undefined), put('z', '2')] },
    );
    assert.deepEqual(
      writes.map(({ key, version, digest }) => [key, version, digest.length]),
      [
        ['\x01b', 3, 0],
        ['\x01z', 2, 32],
        ['\x01z', 3, 32],
      ],
    );
    assert.deepEqual(header.writes, {
      root: new MerkleList(writes.map((write) => listLeafHash(leafHash(write)))).root,
      size: 3,
    });
  });

  it('gives equal values different digests', () => {
    const { writes } = run(
      { writes: [put('p', 'yes'), put('q', 'yes')] },
      { writes: [put('p', 'yes')] },
    );
    assert.equal(new Set(writes.map(({ digest }) => digest)).size, 3);
  });

  it('passes over any bytes that are no submission', () => {
    checkProperty(
      fc.property(fc.uint8Array({ maxLength: 200 }), (junk) => {
        assert.deepEqual(verdicts(execute([junk, signed([{}])])), ['committed']);
      }),
    );
  });
});

describe('exactly once', () => {
  it('a resend does nothing: in the same block, in a later one, after a restart, after its expiry', async () => {
    const store = memoryStore();
    const before = openChain(store);
    const blind = signed([{ writes: [put('k', 'first')] }]);
    assert.equal(before.execute([blind, blind]).outcomes.length, 1);
    assert.equal(before.execute([blind], START_MS + 1).outcomes.length, 0);
    before.execute([], START_MS + 60_000);
    await before.durable();

    const after = openChain(store);
    assert.equal(after.execute([blind], START_MS + 60_000).outcomes.length, 0);
    after.execute([], START_MS + 500_000);
    assert.equal(after.execute([blind], START_MS).outcomes.length, 0);
  });

  it('an abort is as final as a commit, even once its cause has gone', () => {
    const { execute } = openChain();
    execute([signed([{ writes: [put('lock', '')] }])]);
    const blocked = signed([{ reads: [absent('lock')], writes: [put('k', '')] }]);
    assert.deepEqual(verdicts(execute([blocked])), ['staleRead']);
    execute([signed([{ writes: [put('lock', undefined)] }])]);
    assert.deepEqual(execute([blocked]).outcomes, []);
  });
});

describe('replicas', () => {
  const usual = backend;
  afterEach(() => useBackend(usual));

  it('reach the same header on every crypto back end, whatever their budgets', () => {
    const batches = ['x', 'y', 'x'].map((key, index) => [
      signed([{ writes: [put(key, 'v'.repeat(100 * index))] }]),
    ]);
    const hashes = backends.flatMap((chosen) =>
      [{}, { unflushedBytes: 1, pageCacheBytes: 1 }].map((budgets) => {
        useBackend(chosen);
        const { execute } = openChain(memoryStore(), budgets);
        return batches.map((batch) => execute(batch)).at(-1).header.hash;
      }),
    );
    assert.ok(hashes.length >= 4);
    assert.equal(new Set(hashes).size, 1);
  });
});

describe('unsigned padding', () => {
  const nested = (depth) => [...Array(depth).fill(0x7b), ...Array(depth).fill(0x7c)];

  it('makes a submission invalid, however little or much stack it would take to skip', () => {
    const { execute } = openChain();
    const genuine = signed([{}]);
    for (const padding of [[0x78, 0], nested(1), nested(100), nested(11_000)])
      assert.deepEqual(execute([Uint8Array.from([...genuine, ...padding])]).outcomes, []);
    assert.deepEqual(verdicts(execute([genuine])), ['committed']);
  });

  it('with a group is refused in any message, while an unknown field is skipped', () => {
    assert.equal(decodeOrReject(Request, Uint8Array.of(8, 5, 0x78, 0)).id, 5);
    assert.throws(() => decodeOrReject(Request, Uint8Array.of(8, 5, ...nested(1))), {
      name: 'VerificationError',
    });
  });
});
