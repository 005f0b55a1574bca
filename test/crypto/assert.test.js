import assert from 'node:assert/strict';
import { demand, itemAt, unlessRejected } from '../../dist/crypto/assert.js';

describe("another party's fault and our own", () => {
  it('are told apart, so that a bug is never taken for bad input', () => {
    assert.equal(
      unlessRejected(() => demand(false, 'a lie')),
      undefined,
    );
    assert.throws(() => unlessRejected(() => itemAt([], 0)), /internal error/);
  });
});
