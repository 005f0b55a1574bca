// The hand-written codecs against those that are generated from the schemas.

import assert from 'node:assert/strict';
import fc from 'fast-check';
import {
  OutcomeBody,
  TransactionBody,
  Verdict,
} from '../../../dist/client/protocol/generated/ledger.js';
import { encodeOutcome } from '../../../dist/client/protocol/outcome.js';
import { decodeTransaction, encodeTransaction } from '../../../dist/client/protocol/transaction.js';
import { decodeCanonical, unlessRejected } from '../../../dist/crypto/assert.js';
import { toBytes } from '../../../dist/crypto/bytes.js';
import { byteStrings, checkProperty, singleByteChanges } from '../../support/properties.js';

/** Long enough for lengths of one, two and three bytes. */
const bytes = fc.oneof(
  { weight: 8, arbitrary: byteStrings() },
  fc.constantFrom(120, 127, 128, 16_384, 70_000).map((length) => '\xfe'.repeat(length)),
);

function transactionsOf(bytes) {
  const few = (fields) => fc.array(fc.record(fields), { maxLength: 2 });
  return fc.record({
    signer: bytes,
    nonce: bytes,
    expiryMs: fc.maxSafeNat(),
    reads: few({ key: bytes, version: fc.maxSafeNat(), digest: bytes }),
    ranges: few({ gte: bytes, lt: bytes, rows: fc.nat(2 ** 32 - 1), digest: bytes }),
    writes: few({ key: bytes, value: fc.option(bytes, { nil: undefined }) }),
    operation: fc.constantFrom(undefined, {}, { rejoin: true }, { ready: 7 }),
    transfers: few({ id: bytes, payer: bytes, payee: bytes, amount: bytes, memo: bytes }),
  });
}

function withArrays(value) {
  if (typeof value === 'string') return toBytes(value);
  if (Array.isArray(value)) return value.map(withArrays);
  if (typeof value !== 'object') return value;
  return Object.fromEntries(
    Object.entries(value).map(([name, field]) => [name, withArrays(field)]),
  );
}

const assertSameBytes = (actual, expected) => assert.equal(Buffer.compare(actual, expected), 0);

describe('the fast codecs', () => {
  it('encode a transaction as the schema does', () => {
    checkProperty(
      fc.property(transactionsOf(bytes), (fields) => {
        const encoded = encodeTransaction(fields);
        assertSameBytes(encoded, TransactionBody.encode(withArrays(fields)));
        assertSameBytes(encodeTransaction(decodeTransaction(encoded)), encoded);
      }),
    );
  });

  it('take a changed transaction only if it is canonical by the schema, and read the same fields', () => {
    const counts = { taken: 0, rejected: 0 };
    checkProperty(
      fc.property(transactionsOf(byteStrings({ maxLength: 2 })), (fields) => {
        for (const changed of singleByteChanges(encodeTransaction(fields))) {
          const fast = unlessRejected(() => decodeTransaction(changed));
          const plain = unlessRejected(() => decodeCanonical(TransactionBody, changed, 'it'));
          const numbers = plain && [
            plain.expiryMs,
            plain.operation?.ready ?? 0,
            ...plain.reads.map(({ version }) => version),
          ];
          assert.equal(fast !== undefined, numbers?.every(Number.isSafeInteger) ?? false);
          if (fast) assertSameBytes(TransactionBody.encode(withArrays(fast)), changed);
          counts[fast ? 'taken' : 'rejected']++;
        }
      }),
      30,
    );
    assert.ok(counts.taken > 500 && counts.rejected > 500, JSON.stringify(counts));
  });

  it('encode an outcome as the schema does, whatever its verdict', () => {
    const fields = fc.record({
      id: bytes,
      version: fc.maxSafeNat(),
      cause: bytes,
      approvalsLacking: fc.nat(),
    });
    checkProperty(
      fc.property(fields, (outcome) => {
        for (const verdict of Object.values(Verdict).filter((each) => typeof each === 'string'))
          assertSameBytes(
            encodeOutcome({ ...outcome, verdict }),
            OutcomeBody.encode({ ...withArrays(outcome), verdict }),
          );
      }),
      20,
    );
  });
});
