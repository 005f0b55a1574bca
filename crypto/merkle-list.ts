/** The Merkle hash tree over a list, and its audit paths: RFC 6962 section 2.1. */

import { demand, itemAt } from './assert.js';
import { backend } from './backend.js';
import { type ByteString, type Bytes, EMPTY, NO_BYTES, toBytes, toByteString } from './bytes.js';
import { HASH_BYTES, type Hash, Tag, hashJoined } from './hash.js';

export function listLeafHash(item: ByteString | Uint8Array): Hash {
  return hashJoined(Tag.listLeaf, item, EMPTY);
}

/**
 * @example
 * const list = new MerkleList(items.map(listLeafHash));
 * isInList(listLeafHash(items[2]), 2, list.path(2), { root: list.root, size: items.length });
 */
export class MerkleList {
  readonly root: Hash;
  /** The leaves, then each level above them that has more than one hash. */
  readonly #levels: (readonly Hash[])[] = [];

  // Pairing from the left and carrying an odd last hash upwards gives the same tree as the RFC's
  // split at the largest power of two.
  constructor(leafHashes: readonly Hash[]) {
    let level = leafHashes;
    while (level.length > 1) {
      this.#levels.push(level);
      const above: Hash[] = [];
      for (let index = 0; index < level.length; index += 2) {
        const left = itemAt(level, index);
        const right = level[index + 1];
        above.push(right === undefined ? left : hashJoined(Tag.listBranch, left, right));
      }
      level = above;
    }
    this.root = level[0] ?? backend.sha256(NO_BYTES);
  }

  /** The siblings on the way from a leaf to the root (section 2.1.1). */
  path(index: number): Hash[] {
    const path: Hash[] = [];
    this.#levels.forEach((level, height) => {
      const sibling = level[(index >>> height) ^ 1];
      if (sibling !== undefined) path.push(sibling);
    });
    return path;
  }

  /** For several leaves, by rising index: the siblings that they do not yield, level by level. */
  sharedPath(indexes: readonly number[]): Hash[] {
    const path: Hash[] = [];
    let known = new Set(indexes);
    for (const level of this.#levels) {
      for (const index of known) {
        const sibling = level[index ^ 1];
        if (sibling !== undefined && !known.has(index ^ 1)) path.push(sibling);
      }
      known = new Set(Array.from(known, (index) => index >>> 1));
    }
    return path;
  }
}

/** Whether `path` leads from this leaf, at this index, to the root of a list of this size. */
export function isInList(
  leafHash: Hash,
  index: number,
  path: readonly Hash[],
  list: { readonly root: Hash; readonly size: number },
): boolean {
  if (!Number.isInteger(index) || index < 0 || index >= list.size) return false;
  let hash = leafHash;
  let used = 0;
  let position = index;
  for (let width = list.size; width > 1; width = Math.ceil(width / 2)) {
    const isRight = position % 2 === 1;
    if (isRight || position + 1 < width) {
      const sibling = path[used++];
      if (sibling?.length !== HASH_BYTES) return false;
      hash = hashJoined(Tag.listBranch, isRight ? sibling : hash, isRight ? hash : sibling);
    }
    position = Math.floor(position / 2);
  }
  return used === path.length && hash === list.root;
}

/** Whether these leaves, by rising index, and their `sharedPath` lead to the root of such a list. */
export function areInList(
  leaves: readonly (readonly [index: number, leafHash: Hash])[],
  path: readonly Hash[],
  list: { readonly root: Hash; readonly size: number },
): boolean {
  const isInOrder = leaves.every(
    ([index], place) =>
      Number.isInteger(index) && index > (leaves[place - 1]?.[0] ?? -1) && index < list.size,
  );
  if (!isInOrder || path.some(({ length }) => length !== HASH_BYTES)) return false;
  if (leaves.length === 0) return path.length === 0;
  let known = new Map(leaves);
  let used = 0;
  for (let width = list.size; width > 1; width = Math.ceil(width / 2)) {
    const above = new Map<number, Hash>();
    for (const position of known.keys()) {
      const parent = Math.floor(position / 2);
      if (above.has(parent)) continue;
      const left = known.get(2 * parent) ?? path[used++];
      const right = 2 * parent + 1 < width ? (known.get(2 * parent + 1) ?? path[used++]) : EMPTY;
      if (left === undefined || right === undefined) return false;
      above.set(parent, right === EMPTY ? left : hashJoined(Tag.listBranch, left, right));
    }
    known = above;
  }
  return used === path.length && known.get(0) === list.root;
}

/** Hashes travel end to end in one field. */
export function joinHashes(hashes: readonly Hash[]): Bytes {
  return toBytes(hashes.join('') as ByteString);
}

export function splitHashes(bytes: Uint8Array): Hash[] {
  demand(bytes.length % HASH_BYTES === 0, 'a list of hashes has a partial one');
  const joined = toByteString(bytes);
  const hashes: Hash[] = [];
  for (let start = 0; start < joined.length; start += HASH_BYTES) {
    hashes.push(joined.slice(start, start + HASH_BYTES) as Hash);
  }
  return hashes;
}
