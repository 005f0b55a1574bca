import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fromHex, toHex } from '../../dist/crypto/bytes.js';
import {
  MerkleList,
  isInList,
  joinHashes,
  listLeafHash,
  splitHashes,
} from '../../dist/crypto/merkle-list.js';
import { describeWithData } from '../support/shared-data.js';
import { REJECTED } from './fixtures.js';

const sha256 = (text) => createHash('sha256').update(text, 'latin1').digest('latin1');
const itemsUpTo = (size) => Array.from({ length: size }, (_, index) => `item ${index}`);
const listOf = (items) => new MerkleList(items.map(listLeafHash));

/** At the largest power of two below the length. */
function split(items) {
  let middle = 1;
  while (2 * middle < items.length) middle *= 2;
  return [items.slice(0, middle), items.slice(middle)];
}

/** MTH, of RFC 6962 section 2.1. */
function rfcRoot(items) {
  if (items.length === 0) return sha256('');
  if (items.length === 1) return sha256(`\x00${items[0]}`);
  return sha256(`\x01${split(items).map(rfcRoot).join('')}`);
}

/** PATH, of section 2.1.1. */
function rfcPath(index, items) {
  if (items.length === 1) return [];
  const [left, right] = split(items);
  return index < left.length
    ? [...rfcPath(index, left), rfcRoot(right)]
    : [...rfcPath(index - left.length, right), rfcRoot(left)];
}

describe('the Merkle list', () => {
  it("has the roots and paths of the RFC's recursive definition, for 0 to 35 items", () => {
    for (let size = 0; size <= 35; size++) {
      const items = itemsUpTo(size);
      const list = listOf(items);
      assert.equal(list.root, rfcRoot(items));
      items.forEach((item, index) => {
        assert.deepEqual(list.path(index), rfcPath(index, items));
        assert.ok(isInList(listLeafHash(item), index, list.path(index), { root: list.root, size }));
      });
    }
  });

  it('accepts a path for no other item or index, and none that is changed', () => {
    const items = itemsUpTo(11);
    const list = listOf(items);
    const commitment = { root: list.root, size: items.length };
    items.forEach((item, index) => {
      const leaf = listLeafHash(item);
      const path = list.path(index);
      assert.ok(!isInList(listLeafHash('another'), index, path, commitment));
      for (const other of [-1, index + 0.5, ...Array(32).keys()]) {
        assert.equal(isInList(leaf, other, path, commitment), other === index);
      }
      const changed = path.map((_, step) => path.with(step, sha256('another')));
      for (const wrong of [...changed, path.slice(0, -1), [...path, leaf]]) {
        assert.ok(!isInList(leaf, index, wrong, commitment));
      }
    });
  });

  it('holds nothing when empty', () => {
    const { root } = listOf([]);
    assert.ok(!isInList(root, 0, [], { root, size: 0 }));
  });

  it('changes its root when the last item is repeated', () => {
    assert.notEqual(listOf(['a', 'b', 'c']).root, listOf(['a', 'b', 'c', 'c']).root);
  });

  it('does not take a branch for an item', () => {
    const children = listLeafHash('a') + listLeafHash('b');
    assert.notEqual(listOf([children]).root, listOf(['a', 'b']).root);
  });

  it('sends hashes end to end, and rejects a partial one', () => {
    const hashes = itemsUpTo(3).map(sha256);
    assert.deepEqual(splitHashes(joinHashes(hashes)), hashes);
    assert.deepEqual(splitHashes(joinHashes([])), []);
    assert.throws(() => splitHashes(joinHashes(hashes).subarray(1)), REJECTED);
  });
});

describeWithData('merkle-rfc6962', 'the Merkle list against transparency-dev/merkle', (folder) => {
  const read = (...parts) => JSON.parse(readFileSync(join(folder, ...parts), 'utf8'));
  const { leafInputs, leafHashes, rootsBySize } = read('roots.json');
  const firstItems = (size) => listOf(leafInputs.slice(0, size).map(fromHex));

  it('has the published leaf hashes and roots', () => {
    assert.deepEqual(leafInputs.map(fromHex).map(listLeafHash).map(toHex), leafHashes);
    assert.deepEqual(
      rootsBySize.map((_, size) => toHex(firstItems(size).root)),
      rootsBySize,
    );
  });

  for (const name of readdirSync(join(folder, 'inclusion'))) {
    it(`makes and accepts the path of inclusion/${name}`, () => {
      const { leafIdx: index, treeSize: size, root, leafHash, proof } = read('inclusion', name);
      const path = (proof ?? []).map(atob);
      assert.deepEqual(firstItems(size).path(index), path);
      assert.ok(isInList(atob(leafHash), index, path, { root: atob(root), size }));
    });
  }

  for (const name of readdirSync(join(folder, 'consistency'))) {
    it(`has both roots that consistency/${name} quotes`, () => {
      const { size1, size2, root1, root2 } = read('consistency', name);
      assert.deepEqual([firstItems(size1).root, firstItems(size2).root], [root1, root2].map(atob));
    });
  }
});
