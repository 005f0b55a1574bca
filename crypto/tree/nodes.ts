/**
 * The state tree is a binary Patricia (crit-bit) tree on the bytes of its keys. Each branch sits at
 * the first bit on which the keys below it differ, so the leaves are in key order and the shape
 * depends on the contents alone.
 */

import { assert } from '../assert.js';
import type { ByteString } from '../bytes.js';
import { type Hash, Tag, hashFields } from '../hash.js';

/** What the tree commits to for one key. */
export interface Entry {
  readonly key: ByteString;
  readonly version: number;
  readonly digest: Hash;
}

/** The keys from `gte` up to but not including `lt`. */
export interface KeyRange {
  readonly gte: ByteString;
  readonly lt: ByteString;
}

export interface Leaf extends Entry {
  readonly kind: 'leaf';
  readonly hash: Hash;
  /** What `digest` stands for, unless storage keeps it elsewhere. */
  readonly value: ByteString | undefined;
}

export interface Branch {
  readonly kind: 'branch';
  readonly bit: number;
  left: TreeNode;
  right: TreeNode;
  /** Unset only while an editor owns the branch. Once it is set, the branch never changes. */
  hash: Hash | undefined;
}

/** A subtree that is in storage. */
export interface Stub {
  readonly kind: 'stub';
  readonly hash: Hash;
  readonly page: number;
  /** The most pages on a way from here down to a leaf. */
  readonly level: number;
}

export type TreeNode = Leaf | Branch | Stub;

/** Fetches the subtree that a stub stands for, having checked it against the stub's hash. */
export type PageLoader = (stub: Stub) => Leaf | Branch;

export const EMPTY_ROOT = hashFields(Tag.treeEmpty, []);

export function leafHash({ key, version, digest }: Entry): Hash {
  return hashFields(Tag.treeLeaf, [key, version, digest]);
}

export function branchHash(bit: number, left: Hash, right: Hash): Hash {
  return hashFields(Tag.treeBranch, [bit, left, right]);
}

export function createLeaf(entry: Entry, value: ByteString | undefined): Leaf {
  const { key, version, digest } = entry;
  return { kind: 'leaf', key, version, digest, hash: leafHash(entry), value };
}

export function createBranch(bit: number, left: TreeNode, right: TreeNode, hash?: Hash): Branch {
  return { kind: 'branch', bit, left, right, hash };
}

export function hashOf(node: TreeNode): Hash {
  assert(node.hash !== undefined, 'the tree is sealed');
  return node.hash;
}

// Each byte of a key is read as nine bits: a 1 that says it is there, then its own eight, highest
// first. Past the key's end all bits are 0. So "a" sorts before "a\0", and neither hides the other.
const BITS_PER_BYTE = 9;

export function bitAt(key: ByteString, bit: number): boolean {
  const index = (bit / BITS_PER_BYTE) | 0;
  if (index >= key.length) return false;
  return ((0x100 | key.charCodeAt(index)) & (0x100 >> (bit - index * BITS_PER_BYTE))) !== 0;
}

/** The first bit on which two keys differ, or Infinity if they are equal. */
export function firstDifference(first: ByteString, second: ByteString): number {
  const shared = Math.min(first.length, second.length);
  for (let index = 0; index < shared; index++) {
    const difference = first.charCodeAt(index) ^ second.charCodeAt(index);
    if (difference !== 0) return index * BITS_PER_BYTE + Math.clz32(difference) - 23;
  }
  return first.length === second.length ? Infinity : shared * BITS_PER_BYTE;
}
