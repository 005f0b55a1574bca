import assert from 'node:assert/strict';
import { isSignedBy, slowCheckCount, withoutSlowChecks } from '../../dist/crypto/signature.js';
import { signerNumber } from './fixtures.js';

describe('with slow checks switched off', () => {
  const { publicKey, sign } = signerNumber(0);
  const [signed, other] = ['a', 'b'].map((letter) => letter.repeat(32));
  const check = (statement) => {
    const before = slowCheckCount();
    return {
      isValid: isSignedBy(publicKey, statement, sign(signed)),
      cost: slowCheckCount() - before,
    };
  };

  it('an ordinary signature counts, and a false one costs nothing', () => {
    assert.deepEqual(
      withoutSlowChecks(() => [check(signed), check(other)]),
      [
        { isValid: true, cost: 0 },
        { isValid: false, cost: 0 },
      ],
    );
  });

  it('they come back only when the outermost call ends, even by a throw', () => {
    const nested = () => {
      withoutSlowChecks(() => undefined);
      throw new Error(`it cost ${check(other).cost}`);
    };
    assert.throws(() => withoutSlowChecks(nested), /it cost 0/);
    assert.equal(check(other).cost, 1);
  });
});
