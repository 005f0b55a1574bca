import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { Point, utils } from '@noble/ed25519';
import { backends } from '../../dist/crypto/backend.js';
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

describe('a valid signature whose R is the identity', () => {
  it('takes the slow path on every native back end, so that all members let in the same requests', () => {
    const { scalar, pointBytes } = utils.getExtendedPublicKey(new Uint8Array(32).fill(7));
    const message = Uint8Array.of(1, 2, 3);
    const identity = Point.ZERO.toBytes();
    const digest = createHash('sha512')
      .update(identity)
      .update(pointBytes)
      .update(message)
      .digest();
    const s = (BigInt(`0x${digest.reverse().toString('hex')}`) * scalar) % Point.CURVE().n;
    const signature = Buffer.concat([
      identity,
      Buffer.from(s.toString(16).padStart(64, '0'), 'hex').reverse(),
    ]);
    assert.deepEqual(
      backends
        .filter(({ accepts }) => accepts(signature, message, pointBytes))
        .map(({ name }) => name),
      ['noble'],
    );
  });
});
