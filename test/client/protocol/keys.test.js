import assert from 'node:assert/strict';
import { createPrivateKey, createPublicKey, generateKeyPairSync } from 'node:crypto';
import {
  formatPrivateKey,
  parsePrivateKey,
  parsePublicKey,
} from '../../../dist/client/protocol/keys.js';
import { toHex } from '../../../dist/crypto/bytes.js';
import { createSigner } from '../../../dist/crypto/signature.js';
import { invalidInput } from '../assertions.js';

const SEED = Uint8Array.from({ length: 32 }, (_, index) => 250 - index);
const PKCS8 = { format: 'pem', type: 'pkcs8' };

describe('a private key', () => {
  const pem = formatPrivateKey(SEED);
  const openssl = createPrivateKey(pem);

  it('is written as OpenSSL writes it, and has the same public key there', () => {
    assert.equal(openssl.export(PKCS8), pem);
    const { x } = createPublicKey(openssl).export({ format: 'jwk' });
    assert.equal(Buffer.from(x, 'base64url').toString('latin1'), createSigner(SEED).publicKey);
  });

  it('is read back, also with Windows line ends or text around it', () => {
    for (const text of [pem, pem.replaceAll('\n', '\r\n'), `a comment\n${pem}more`, pem.trim()]) {
      assert.deepEqual(parsePrivateKey(text, 'my.key'), SEED);
    }
  });

  const unusable = {
    'a million spaces with no end': `-----BEGIN PRIVATE KEY-----${' '.repeat(1e6)}`,
    empty: '',
    'cut short': pem.replace(/.{8}\n-----END/, '\n-----END'),
    'not whole base64': pem.replace('\n-----END', 'A\n-----END'),
    encrypted: openssl.export({ ...PKCS8, cipher: 'aes-256-cbc', passphrase: 'secret' }),
    public: createPublicKey(openssl).export({ format: 'pem', type: 'spki' }),
    X25519: generateKeyPairSync('x25519').privateKey.export(PKCS8),
    'P-256': generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey.export(PKCS8),
  };
  for (const [flaw, text] of Object.entries(unusable)) {
    it(`is refused if ${flaw}, naming the file and the remedy`, () => {
      assert.throws(
        () => parsePrivateKey(text, 'my.key'),
        invalidInput(/^my\.key .*veridur keygen/),
      );
    });
  }
});

describe('a public key', () => {
  const { publicKey } = createSigner(SEED);
  const hex = toHex(publicKey);

  it('is 64 hex digits, in either case', () => {
    assert.equal(parsePublicKey(hex, 'the key'), publicKey);
    assert.equal(parsePublicKey(hex.toUpperCase(), 'the key'), publicKey);
    for (const text of ['', hex.slice(1), `${hex}0`, `${hex}\n`, `0x${hex.slice(2)}`]) {
      assert.throws(
        () => parsePublicKey(text, 'the key'),
        invalidInput(/^the key must be the 64 hex/),
      );
    }
  });

  it('is refused if anyone could sign for it', () => {
    assert.throws(() => parsePublicKey('00'.repeat(32), 'the key'), invalidInput(/not a safe/));
  });
});
