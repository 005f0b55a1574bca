import assert from 'node:assert/strict';
import fc from 'fast-check';
import {
  compare,
  fromHex,
  fromUint64,
  successor,
  toBytes,
  toByteString,
  toHex,
  toUint64,
} from '../../dist/crypto/bytes.js';
import { awkwardKeys, byteStrings, checkProperty } from '../support/properties.js';

describe('byte strings', () => {
  it('hold every byte, at lengths on both sides of the short path', () => {
    for (const length of [0, 1, 63, 64, 65, 256, 8193, 200_000]) {
      const bytes = Uint8Array.from({ length }, (_, index) => 255 - (index % 256));
      const text = toByteString(bytes);
      assert.equal(text, Buffer.from(bytes).toString('latin1'));
      assert.equal(Buffer.compare(toBytes(text), bytes), 0);
    }
  });

  it('take only the viewed part of a larger buffer', () => {
    const whole = Uint8Array.from({ length: 200 }, (_, index) => index);
    assert.equal(toByteString(whole.subarray(97, 100)), 'abc');
    assert.deepEqual([...toBytes(toByteString(whole.subarray(3, 190)))], [...whole.slice(3, 190)]);
  });

  it('compare as their bytes do', () => {
    checkProperty(
      fc.property(awkwardKeys(), awkwardKeys(), (first, second) => {
        assert.equal(compare(first, second), Buffer.compare(toBytes(first), toBytes(second)));
      }),
      500,
    );
  });

  it('have nothing between a string and its successor', () => {
    checkProperty(
      fc.property(awkwardKeys(), awkwardKeys(), (key, other) => {
        assert.ok(key < successor(key));
        assert.equal(other > key, other >= successor(key));
      }),
      500,
    );
  });

  it('go to hex and back', () => {
    checkProperty(
      fc.property(byteStrings(), (text) => {
        assert.equal(toHex(text), Buffer.from(text, 'latin1').toString('hex'));
        assert.equal(fromHex(toHex(text)), text);
        assert.equal(fromHex(toHex(text).toUpperCase()), text);
      }),
    );
  });

  it('hold whole numbers up to 2^53 - 1, big-endian', () => {
    const edges = fc.constantFrom(0, 2 ** 31, 2 ** 32 - 1, 2 ** 32, Number.MAX_SAFE_INTEGER);
    checkProperty(
      fc.property(fc.oneof(edges, fc.maxSafeNat()), (number) => {
        assert.equal(toHex(fromUint64(number)), number.toString(16).padStart(16, '0'));
        assert.equal(toUint64(`${fromUint64(number)}and more`), number);
      }),
    );
  });
});
