import assert from 'node:assert/strict';
import { READ_ROWS_MAX } from '../../../dist/client/protocol/limits.js';
import { toBytes } from '../../../dist/crypto/bytes.js';
import { openChain, put, signed } from '../fixtures.js';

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
    assert.deepEqual(
      requests.map((request) => chain.read(request).values.length),
      [1, 1, 2],
    );
  });

  for (const [what, request] of [
    ["a key outside the users' space", keys('\x01a', '\x00a')],
    ["a range that starts outside the users' space", scan('\x00', '\x02', 1)],
    ['no rows', scan('\x01', '\x02', 0)],
    ['more rows than a reply may hold', scan('\x01', '\x02', READ_ROWS_MAX + 1)],
  ]) {
    it(`refuses ${what}`, () => assert.equal(chain.read(request), undefined));
  }
});
