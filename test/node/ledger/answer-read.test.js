import assert from 'node:assert/strict';
import { READ_ROWS_MAX } from '../../../dist/client/protocol/limits.js';
import { toBytes } from '../../../dist/crypto/bytes.js';
import { isAllowed, isWellFormed } from '../../../dist/node/ledger/answer-read.js';
import { client, openChain, put, signed } from '../fixtures.js';

describe('a node that is asked to read', () => {
  const { chain, execute } = openChain();
  before(() => execute([signed([{ writes: [put('a', 'one'), put('b', 'two')] }])]));
  const keys = (...names) => ({ keys: names.map(toBytes) });
  const scan = (gte, lt, limit) => ({
    scan: { gte: toBytes(gte), lt: toBytes(lt), limit, reverse: false },
  });

  it('gives the values that are there, up to the limit', () => {
    const requests = [
      keys('\x01a', '\x01c'),
      scan('\x01', '\x02', 1),
      scan('\x01', '\x02', READ_ROWS_MAX),
    ];
    assert.ok(requests.every(isWellFormed));
    assert.deepEqual(
      requests.map((request) => chain.read(request).values.length),
      [1, 1, 2],
    );
  });

  for (const [what, request] of [
    ['an overlong key', keys('\x01a', `\x01${'k'.repeat(513)}`)],
    ['no rows', scan('\x01', '\x02', 0)],
    ['more rows than a reply may hold', scan('\x01', '\x02', READ_ROWS_MAX + 1)],
  ]) {
    it(`finds a request for ${what} malformed`, () => assert.equal(isWellFormed(request), false));
  }

  it('lets no scan cross from one space into another, whatever the rights', () => {
    const ranges = ['\x00\x01', '\x01\x02', '\x02\x03', '\x00\x02', '\x01\x03', '\x02\x01'];
    assert.deepEqual(
      ranges.map(([gte, lt]) => isAllowed(chain.authority, client.publicKey, scan(gte, lt, 1))),
      [true, true, true, false, false, false],
    );
  });
});
