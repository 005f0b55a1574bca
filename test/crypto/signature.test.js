import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { Point, utils } from '@noble/ed25519';
import fc from 'fast-check';
import { backends, portableBackend } from '../../dist/crypto/backend.js';
import { fromHex, toBytes, toByteString } from '../../dist/crypto/bytes.js';
import { Tag, hashFields } from '../../dist/crypto/hash.js';
import {
  createSigner,
  isSignedBy,
  isSoundPublicKey,
  slowCheckCount,
} from '../../dist/crypto/signature.js';
import { byteStrings, checkProperty } from '../support/properties.js';
import { describeOnEveryBackend, signerNumber } from './fixtures.js';

const { n: GROUP_ORDER, p: FIELD_PRIME } = Point.CURVE();
const ORDER_EIGHT = Point.fromHex(
  'c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac037a',
);
/** The eight points of small order, the identity last. */
const TORSION = [ORDER_EIGHT];
while (TORSION.length < 8) TORSION.push(TORSION.at(-1).add(ORDER_EIGHT));

const SEED = new Uint8Array(32).fill(42);
const STATEMENT = hashFields(Tag.submission, ['a statement']);
const MESSAGE = toBytes(`veridur:${STATEMENT}`);

const fromLittleEndian = (bytes) => BigInt(`0x${Buffer.from(bytes).reverse().toString('hex')}`);
const toLittleEndian = (number) =>
  Buffer.from(number.toString(16).padStart(64, '0'), 'hex').reverse();

/** RFC 8032 section 5.1.6, but with `torsion` added to R, as any key holder can. */
function signWithTorsion(torsion) {
  const { scalar, pointBytes } = utils.getExtendedPublicKey(SEED);
  const nonce = 123_456_789n;
  const commitment = Point.BASE.multiply(nonce).add(torsion).toBytes();
  const digest = createHash('sha512')
    .update(commitment)
    .update(pointBytes)
    .update(MESSAGE)
    .digest();
  const response = (nonce + fromLittleEndian(digest) * scalar) % GROUP_ORDER;
  return Uint8Array.from([...commitment, ...toLittleEndian(response)]);
}

describeOnEveryBackend('signatures', (backend) => {
  let signer;
  before(() => (signer = createSigner(SEED)));

  it('are the same as the portable ones, and need no slow check', () => {
    const signature = signer.sign(STATEMENT);
    assert.deepEqual(signature, portableBackend.keyPair(SEED).sign(MESSAGE));
    const before = slowCheckCount();
    assert.ok(isSignedBy(signer.publicKey, STATEMENT, signature));
    assert.equal(slowCheckCount(), before);
  });

  it('fit no other statement or key, and each failure counts as a slow check', () => {
    const signature = signer.sign(STATEMENT);
    const before = slowCheckCount();
    assert.ok(!isSignedBy(signer.publicKey, hashFields(Tag.prepare, ['a statement']), signature));
    assert.ok(!isSignedBy(signerNumber(0).publicKey, STATEMENT, signature));
    assert.equal(slowCheckCount(), before + 2);
  });

  it('cannot be borrowed from another use of the key', () => {
    const bare = backend.keyPair(SEED).sign(toBytes(STATEMENT));
    assert.ok(!isSignedBy(signer.publicKey, STATEMENT, bare));
  });

  it('are valid when R has a torsion component, whatever the library thinks', () => {
    for (const torsion of TORSION) {
      assert.ok(isSignedBy(signer.publicKey, STATEMENT, signWithTorsion(torsion)));
    }
  });

  if (backend !== portableBackend) {
    it('count as a slow check when only the portable library accepts them', () => {
      const signature = signWithTorsion(ORDER_EIGHT);
      assert.ok(!backend.accepts(signature, MESSAGE, toBytes(signer.publicKey)));
      const before = slowCheckCount();
      assert.ok(isSignedBy(signer.publicKey, STATEMENT, signature));
      assert.equal(slowCheckCount(), before + 1);
    });
  }

  it('are refused when S is not reduced', () => {
    const signature = signer.sign(STATEMENT);
    signature.set(toLittleEndian(fromLittleEndian(signature.subarray(32)) + GROUP_ORDER), 32);
    assert.ok(!isSignedBy(signer.publicKey, STATEMENT, signature));
  });

  it('are refused, without a throw, at the wrong length or as noise', () => {
    const signature = signer.sign(STATEMENT);
    for (const wrong of [new Uint8Array(0), signature.slice(1), Uint8Array.of(...signature, 0)]) {
      assert.ok(!isSignedBy(signer.publicKey, STATEMENT, wrong));
    }
    assert.ok(!isSignedBy(signer.publicKey.slice(1), STATEMENT, signature));
    const keys = byteStrings({ minLength: 32, maxLength: 32 });
    checkProperty(
      fc.property(keys, fc.uint8Array({ minLength: 64, maxLength: 64 }), (key, noise) => {
        assert.ok(!isSignedBy(key, STATEMENT, noise));
        assert.ok(!isSignedBy(key, STATEMENT, signature));
      }),
      25,
    );
  });
});

describe('public keys', () => {
  it('are sound when made from a seed', () => {
    for (const backend of backends) {
      assert.ok(isSoundPublicKey(toByteString(backend.keyPair(SEED).publicKey)));
    }
  });

  it('are unsound at small order, where anyone can sign', () => {
    const keys = TORSION.map((point) => toByteString(point.toBytes()));
    const forgery = Uint8Array.from([...Point.BASE.toBytes(), ...toLittleEndian(1n)]);
    assert.equal(new Set(keys).size, 8);
    for (const key of keys) {
      assert.ok(isSignedBy(key, STATEMENT, forgery));
      assert.ok(!isSoundPublicKey(key));
    }
  });

  it('are unsound in their second encoding, with y not reduced', () => {
    assert.ok(isSoundPublicKey(toByteString(toLittleEndian(3n))));
    assert.ok(!isSoundPublicKey(toByteString(toLittleEndian(3n + FIELD_PRIME))));
  });

  it('are unsound off the curve or at the wrong length', () => {
    for (const key of [toByteString(toLittleEndian(2n)), '', fromHex('03')]) {
      assert.ok(!isSoundPublicKey(key));
    }
  });
});
