/**
 * Which values a replica holds (Sciascia and Pedone, "RAM-DUR", section 4.1). Every replica has the
 * whole tree of keys, versions and digests, and so can prove any row. Only values are shared out.
 */

import type { ByteString } from '../../crypto/bytes.js';
import { Tag, hashFields } from '../../crypto/hash.js';
import { ALL_ACCOUNTS } from './books.js';
import { SYSTEM_SPACE, isIn } from './keyspace.js';
import { REPLICAS_MAX } from './limits.js';

/** A salted value up to this size sits in the tree, where it takes no more room than a way to find it. */
export const INLINE_VALUE_BYTES_MAX = 128;

/** Number `number` of `count` equal shares of the keys, from 1. Number 0 is empty. */
export interface Slice {
  readonly number: number;
  readonly count: number;
}

export const WHOLE: Slice = { number: 1, count: 1 };
export const NO_SLICE: Slice = { number: 0, count: 1 };

export function isSlice({ number, count }: Slice): boolean {
  return count >= 1 && count <= REPLICAS_MAX && number <= count;
}

/** From "2/3" or "none". */
export function toSlice(text: string): Slice | undefined {
  if (text === 'none') return NO_SLICE;
  const [, number, count] = /^([1-9]\d{0,3})\/([1-9]\d{0,3})$/.exec(text) ?? [];
  const slice = { number: Number(number), count: Number(count) };
  return isSlice(slice) ? slice : undefined;
}

export function formatSlice({ number, count }: Slice): string {
  return number === 0 ? 'none' : `${number}/${count}`;
}

/** Every replica needs the system's records and the accounts, to know who may read what. */
export function owns({ number, count }: Slice, treeKey: ByteString): boolean {
  if (isIn(SYSTEM_SPACE, treeKey) || isIn(ALL_ACCOUNTS, treeKey)) return true;
  if (count === 1) return number === 1;
  const hash = hashFields(Tag.slice, [treeKey]);
  const share = (hash.charCodeAt(0) << 16) | (hash.charCodeAt(1) << 8) | hash.charCodeAt(2);
  return share % count === number - 1;
}
