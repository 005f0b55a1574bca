/**
 * Users' keys and the system's share one tree, in spaces that their first byte tells apart.
 * Space 0 is the system's, and no client can write to it.
 */

import { type ByteString, EMPTY, concat, slice } from '../../crypto/bytes.js';
import type { KeyRange } from '../../crypto/tree/nodes.js';
import { KEY_BYTES_MAX } from './limits.js';

export const USER_SPACE: KeyRange = { gte: '\x01' as ByteString, lt: '\x02' as ByteString };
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

/** A bound may be one byte longer than a key, which is how "just after this key" is said. */
export function isUserRange({ gte, lt }: KeyRange): boolean {
  const isShort = Math.max(gte.length, lt.length) <= 2 + KEY_BYTES_MAX;
  return isShort && USER_SPACE.gte <= gte && gte < lt && lt <= USER_SPACE.lt;
}
