import assert from 'node:assert/strict';
import { VeridurError } from '../../dist/client/index.js';

/** For `assert.throws` and `assert.rejects`: an error with this code, whose message is one line. */
export function errorWith(code, pattern = /./) {
  return (error) => {
    assert.ok(error instanceof VeridurError, error);
    assert.equal(error.code, code, error.message);
    assert.match(error.message, pattern);
    assert.doesNotMatch(error.message, /\n/);
    return true;
  };
}

export const invalidInput = (pattern) => errorWith('INVALID_INPUT', pattern);

/** Bytes from a node or a client failed verification, for this reason. */
export const rejectedFor = (message) => ({ name: 'VerificationError', message });
