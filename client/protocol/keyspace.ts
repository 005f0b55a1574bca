/**
 * One tree holds four spaces, which a key's first byte tells apart: the system's, users' keys, the books,
 * and a partition's dealings with the others. A transaction can put and delete only in the second.
 */

import { type ByteString, EMPTY, concat, slice } from '../../crypto/bytes.js';
import type { KeyRange } from '../../crypto/tree/nodes.js';
import { KEY_BYTES_MAX } from './limits.js';

export const SYSTEM_SPACE: KeyRange = { gte: '\x00' as ByteString, lt: '\x01' as ByteString };
export const USER_SPACE: KeyRange = { gte: '\x01' as ByteString, lt: '\x02' as ByteString };
export const BOOKS_SPACE: KeyRange = { gte: '\x02' as ByteString, lt: '\x03' as ByteString };
export const EXCHANGE_SPACE: KeyRange = { gte: '\x03' as ByteString, lt: '\x04' as ByteString };
export const ALL_SPACES: KeyRange = { gte: EMPTY, lt: '\xff' as ByteString };

export function toSystemKey(kind: string, name: ByteString): ByteString {
  return `\x00${kind}/${name}` as ByteString;
}

export function toTreeKey(userKey: ByteString): ByteString {
  return concat(USER_SPACE.gte, userKey);
}

export function toUserKey(treeKey: ByteString): ByteString {
  return slice(treeKey, 1);
}

export function isUserKey(treeKey: ByteString): boolean {
  return treeKey > USER_SPACE.gte && treeKey < USER_SPACE.lt && treeKey.length <= 1 + KEY_BYTES_MAX;
}

export function isIn({ gte, lt }: KeyRange, treeKey: ByteString): boolean {
  return gte <= treeKey && treeKey < lt;
}

/** A bound may be one byte longer than a key, which is how "just after this key" is said. */
export function isRangeIn(space: KeyRange, { gte, lt }: KeyRange): boolean {
  const isShort = Math.max(gte.length, lt.length) <= 2 + KEY_BYTES_MAX;
  return isShort && space.gte <= gte && gte < lt && lt <= space.lt;
}

/** All the tree keys that start with `prefix`. Its space byte is never 255, so they have an end. */
export function rangeOfPrefix(prefix: ByteString): KeyRange {
  let last = prefix.length - 1;
  while (prefix.charCodeAt(last) === 255) last--;
  const lt = prefix.slice(0, last) + String.fromCharCode(prefix.charCodeAt(last) + 1);
  return { gte: prefix, lt: lt as ByteString };
}
