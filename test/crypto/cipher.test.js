import assert from 'node:assert/strict';
import { pureJsCrypto } from '@libp2p/noise';
import fc from 'fast-check';
import { backends } from '../../dist/crypto/backend.js';
import { checkProperty, singleByteChanges } from '../support/properties.js';

const exactly = (length) => fc.uint8Array({ minLength: length, maxLength: length });

for (const { name, cipher } of backends.filter((each) => each.cipher !== undefined)) {
  describe(`the cipher of ${name}`, () => {
    it("seals as Noise's own does, and opens what that has sealed", () => {
      const texts = fc.uint8Array({ maxLength: 5000, size: 'max' });
      checkProperty(
        fc.property(texts, exactly(12), fc.uint8Array(), exactly(32), (text, ...terms) => {
          const sealed = pureJsCrypto.chaCha20Poly1305Encrypt(text, ...terms).subarray();
          assert.deepEqual(cipher.seal(text, ...terms), sealed);
          assert.deepEqual(cipher.open(sealed, ...terms), text);
          // A few bytes that wait in a buffer must not keep more alive.
          assert.equal(cipher.open(sealed, ...terms).buffer.byteLength, text.length);
        }),
        30,
      );
    });

    it('opens nothing that was changed or cut short', () => {
      const terms = [new Uint8Array(12), new Uint8Array(), new Uint8Array(32).fill(7)];
      const sealed = cipher.seal(Uint8Array.of(1, 2, 3), ...terms);
      const cut = Array.from(sealed, (_, length) => sealed.subarray(0, length));
      for (const wrong of [...singleByteChanges(sealed), ...cut])
        assert.throws(() => cipher.open(wrong, ...terms));
      assert.deepEqual(
        cipher.open(cipher.seal(Uint8Array.of(4), ...terms), ...terms),
        Uint8Array.of(4),
      );
      assert.deepEqual(cipher.open(sealed, ...terms), Uint8Array.of(1, 2, 3));
    });
  });
}
