import assert from 'node:assert/strict';
import fc from 'fast-check';
import { Tag, hashFields } from '../../../dist/crypto/hash.js';
import { TreeEditor } from '../../../dist/crypto/tree/editor.js';
import { createLeaf } from '../../../dist/crypto/tree/nodes.js';
import { Prover } from '../../../dist/crypto/tree/prove.js';
import { StateTree } from '../../../dist/crypto/tree/state-tree.js';
import { awkwardKeys } from '../../support/properties.js';

export const EMPTY_TREE = new StateTree(undefined, () => assert.fail('the tree has no pages'));

/** In rising order: the ends of byte order, and keys that are prefixes of each other. */
export const EDGE_KEYS = ['', '\0', '\0\0', '\0\xff', 'a', 'a\0', 'a\xff', 'b', '\xff', '\xff\xff'];

export const keySets = fc.uniqueArray(awkwardKeys(), { maxLength: 30, size: 'max' });

export function leafOf(key, version = 1) {
  return createLeaf({ key, version, digest: hashFields(Tag.value, [key, version]) }, undefined);
}

export function treeOf(leaves) {
  const editor = new TreeEditor(EMPTY_TREE);
  for (const leaf of leaves) editor.put(leaf);
  return editor.seal();
}

export function treeOfKeys(keys) {
  return treeOf(keys.map((key) => leafOf(key)));
}

export function keysOf(entries) {
  return Array.from(entries, ({ key }) => key);
}

/** The plain model of a range: filter, then sort. */
export function keysInRange(keys, { gte, lt }, reverse) {
  const inside = keys.filter((key) => gte <= key && key < lt).sort();
  return reverse ? inside.reverse() : inside;
}

/** Every pair of bounds, the wrong way round too, in both directions. */
export function* everyScan(bounds) {
  for (const gte of bounds) {
    for (const lt of bounds) for (const reverse of [false, true]) yield [{ gte, lt }, reverse];
  }
}

/** Every set of 0, 1 and 2 of the edge keys, and all of them. */
export function smallKeySets() {
  const pairs = EDGE_KEYS.flatMap((key, index) =>
    EDGE_KEYS.slice(index + 1).map((other) => [key, other]),
  );
  return [[], ...EDGE_KEYS.map((key) => [key]), ...pairs, EDGE_KEYS];
}

/** Keys of up to 512 bytes that part at every bit, and so make one path 4,608 branches long. */
export function chainKeys() {
  const keys = ['\0'.repeat(512)];
  for (let length = 0; length < 512; length++) {
    const zeros = '\0'.repeat(length);
    keys.push(zeros);
    for (let bit = 0; bit < 8; bit++) keys.push(zeros + String.fromCharCode(1 << bit));
  }
  return keys;
}

export function proveKeys(tree, keys) {
  const prover = new Prover(tree);
  for (const key of keys) prover.showKey(key);
  return prover.finish();
}

export function proveRange(tree, { gte, lt }, reverse, limit = Infinity) {
  const prover = new Prover(tree);
  const rows = prover.showRange(gte, lt, reverse);
  let taken = 0;
  while (taken < limit && !rows.next().done) taken++;
  return prover.finish();
}
