// Property tests that run the same cases every time. Set SEED to try others.

import fc from 'fast-check';

const SEED = Number(process.env.SEED ?? 1);

export function checkProperty(property, numRuns = 100) {
  return fc.assert(property, { seed: SEED, numRuns });
}

/** Bytes as a string with one character for each, the form in which the code holds keys. */
export function byteStrings(constraints = {}) {
  return fc.uint8Array(constraints).map((bytes) => Buffer.from(bytes).toString('latin1'));
}

/** Short keys from the edges of byte order, so that many are equal or prefixes of each other. */
export function awkwardKeys(minLength = 0) {
  const unit = fc.constantFrom('\x00', '\x01', 'a', '\x7f', '\x80', '\xfe', '\xff');
  return fc.string({ unit, minLength, maxLength: 3 });
}

/** Every copy of `bytes` with one byte changed: in its lowest bit, its highest, or all of them. */
export function* singleByteChanges(bytes) {
  for (let index = 0; index < bytes.length; index++) {
    for (const mask of [0x01, 0x80, 0xff]) {
      const changed = Uint8Array.from(bytes);
      changed[index] ^= mask;
      yield changed;
    }
  }
}
