import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { backends } from '../../dist/crypto/backend.js';
import { toBytes, toHex } from '../../dist/crypto/bytes.js';
import { Tag, hashFields } from '../../dist/crypto/hash.js';
import { byteStrings, checkProperty } from '../support/properties.js';
import { describeOnEveryBackend } from './fixtures.js';

/** The documented layout, written out plainly. */
function plainHash(tag, fields) {
  const hash = createHash('sha256').update(Buffer.of(tag));
  for (const field of fields) {
    if (typeof field === 'number') hash.update(field.toString(16).padStart(16, '0'), 'hex');
    else hash.update(field.length.toString(16).padStart(8, '0'), 'hex').update(field, 'latin1');
  }
  return hash.digest('latin1');
}

describeOnEveryBackend('hashing', (backend) => {
  it('gives the SHA-256 of "abc" from FIPS 180-4', () => {
    assert.equal(
      toHex(backend.sha256(toBytes('abc'))),
      'ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad',
    );
  });

  it('lays out tags, numbers and bytes as documented', () => {
    const field = fc.oneof(fc.maxSafeNat(), byteStrings({ maxLength: 200 }), fc.uint8Array());
    checkProperty(
      fc.property(fc.constantFrom(...Object.values(Tag)), fc.array(field), (tag, fields) => {
        assert.equal(hashFields(tag, fields), plainHash(tag, fields));
      }),
    );
  });

  it('leaves nothing of a long input in the next', () => {
    for (const fields of [['x'.repeat(100_000), 7], ['y'], []]) {
      assert.equal(hashFields(Tag.value, fields), plainHash(Tag.value, fields));
    }
  });
});

describe('hashing', () => {
  it('has the portable back end and a native one to compare', () => {
    assert.deepEqual(
      backends.slice(-2).map(({ name }) => name),
      ['node:crypto', 'noble'],
    );
  });

  it('tells apart fields that would run together, and empty from absent', () => {
    const inputs = [['ab', 'c'], ['a', 'bc'], ['abc'], ['abc', ''], ['', 'abc'], [''], []];
    const hashes = new Set(inputs.map((fields) => hashFields(Tag.value, fields)));
    assert.equal(hashes.size, inputs.length);
  });

  it('gives each purpose a hash of its own', () => {
    const tags = Object.values(Tag);
    assert.equal(new Set(tags.map((tag) => hashFields(tag, ['same']))).size, tags.length);
  });
});
