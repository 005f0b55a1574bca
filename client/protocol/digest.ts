/** The digests that readsets and the state tree hold in place of values. */

import { type ByteString, concat, slice } from '../../crypto/bytes.js';
import { type Field, type Hash, Tag, hashFields } from '../../crypto/hash.js';
import type { Entry } from '../../crypto/tree/nodes.js';

export const SALT_BYTES = 16;

/**
 * Puts a salt before the value. Proofs show the digests of neighbouring keys, and without a salt
 * that only the value's readers see, a guess would reveal a small value.
 */
export function saltValue(nonce: ByteString, key: ByteString, value: ByteString): ByteString {
  return concat(slice(hashFields(Tag.salt, [nonce, key]), 0, SALT_BYTES), value);
}

export function valueDigest(saltedValue: ByteString | Uint8Array): Hash {
  return hashFields(Tag.value, [saltedValue]);
}

/** Of a range's rows, in rising order of key. */
export function rowsDigest(rows: readonly Entry[]): Hash {
  const fields: Field[] = [];
  for (const { key, version, digest } of rows) fields.push(key, version, digest);
  return hashFields(Tag.rangeRows, fields);
}
