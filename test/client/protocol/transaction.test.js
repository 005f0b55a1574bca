import assert from 'node:assert/strict';
import fc from 'fast-check';
import {
  decodeTransaction,
  encodeTransaction,
  expiryOf,
  workOf,
} from '../../../dist/client/protocol/transaction.js';
import { unlessRejected } from '../../../dist/crypto/assert.js';
import { byteStrings, checkProperty, singleByteChanges } from '../../support/properties.js';
import { REJECTED } from '../../crypto/fixtures.js';
import { transactionWith } from './fixtures.js';

const plainRecord = (fields) => fc.record(fields, { noNullPrototype: true });
const bytes = byteStrings();
const transactions = plainRecord({
  signer: bytes,
  nonce: bytes,
  expiryMs: fc.maxSafeNat(),
  operation: fc.constant(undefined),
  transfers: fc.array(
    plainRecord({ id: bytes, payer: bytes, payee: bytes, amount: bytes, memo: bytes }),
  ),
  reads: fc.array(plainRecord({ key: bytes, version: fc.maxSafeNat(), digest: bytes })),
  ranges: fc.array(plainRecord({ gte: bytes, lt: bytes, rows: fc.nat(), digest: bytes })),
  writes: fc.array(plainRecord({ key: bytes, value: fc.option(bytes, { nil: undefined }) })),
});
const roundTrip = (fields) => decodeTransaction(encodeTransaction(fields));

describe('a transaction', () => {
  it('decodes to what was encoded, with its expiry in its id', () => {
    checkProperty(
      fc.property(transactions, (fields) => {
        const { id, encodedBytes, ...decoded } = roundTrip(fields);
        assert.deepEqual(decoded, fields);
        assert.equal(encodedBytes, encodeTransaction(fields).length);
        assert.equal(expiryOf(id), fields.expiryMs);
      }),
    );
  });

  it('keeps its numbers at every width of varint', () => {
    for (let bits = 1; bits <= 53; bits++) {
      for (const number of [2 ** bits - 1, 2 ** (bits - 1)]) {
        const reads = [{ key: 'k', version: number, digest: '' }];
        const decoded = roundTrip(transactionWith({ expiryMs: number, reads }));
        assert.deepEqual([decoded.expiryMs, decoded.reads], [number, reads]);
      }
    }
  });

  it('tells an empty value from a delete', () => {
    const writes = [
      { key: 'a', value: '' },
      { key: 'b', value: undefined },
    ];
    assert.deepEqual(roundTrip(transactionWith({ writes })).writes, writes);
  });

  // Field 2 is the nonce, "n", and field 3 the expiry, 5.
  const canonical = [0x12, 1, 0x6e, 0x18, 5];
  const oddities = {
    'fields out of order': [0x18, 5, 0x12, 1, 0x6e],
    'a field twice': [...canonical, 0x18, 5],
    'a default spelt out': [0x0a, 0, ...canonical],
    'a padded varint': [0x12, 1, 0x6e, 0x18, 0x85, 0],
    'an unknown field': [...canonical, 0x78, 1],
  };
  for (const [oddity, encoding] of Object.entries(oddities)) {
    it(`is rejected with ${oddity}`, () => {
      assert.equal(decodeTransaction(Uint8Array.from(canonical)).expiryMs, 5);
      assert.throws(() => decodeTransaction(Uint8Array.from(encoding)), REJECTED);
    });
  }

  it('is rejected with a number that JavaScript would round', () => {
    const expiry = Uint8Array.of(0x18, ...Array(8).fill(0x80), 0x10);
    assert.throws(() => decodeTransaction(expiry), REJECTED);
  });

  it('is rejected or has another id when a byte is changed or its end is cut', () => {
    const reads = [{ key: '\x01a', version: 300, digest: 'd'.repeat(32) }];
    const encoded = encodeTransaction(transactionWith({ reads }));
    const { id } = decodeTransaction(encoded);
    const cuts = Array.from(encoded, (_, length) => encoded.subarray(0, length));
    for (const changed of [...singleByteChanges(encoded), ...cuts]) {
      assert.notEqual(unlessRejected(() => decodeTransaction(changed))?.id, id);
    }
  });

  it('costs one for each distinct key and each row, and at least one a range', () => {
    const keyed = (keys) => [...keys].map((key) => ({ key }));
    const work = (reads, writes, ...rowCounts) =>
      workOf({
        reads: keyed(reads),
        writes: keyed(writes),
        ranges: rowCounts.map((rows) => ({ rows })),
      });
    assert.equal(work('', ''), 1);
    assert.equal(work('ace', 'bcef'), 5);
    assert.equal(work('a', 'a', 0, 7), 9);
    assert.equal(work('a', 'aaa'), 3, 'a repeated write is not free');
  });
});
