import assert from 'node:assert/strict';
import { MerkleList, areInList, listLeafHash } from '../../dist/crypto/merkle-list.js';

describe('a path that several leaves of a Merkle list share', () => {
  function* everyChoice(sizeMax) {
    for (let size = 1; size <= sizeMax; size++) {
      const hashes = Array.from({ length: size }, (_, index) => listLeafHash(`item ${index}`));
      const list = new MerkleList(hashes);
      for (let chosen = 1; chosen < 2 ** size; chosen++) {
        const leaves = [...hashes.entries()].filter(([index]) => chosen & (1 << index));
        const path = list.sharedPath(leaves.map(([index]) => index));
        yield { list, leaves, path, commitment: { root: list.root, size } };
      }
    }
  }

  it('proves any choice of leaves, and is the audit path of a single one', () => {
    for (const { list, leaves, path, commitment } of everyChoice(9)) {
      assert.ok(areInList(leaves, path, commitment));
      if (leaves.length === 1) assert.deepEqual(path, list.path(leaves[0][0]));
    }
  });

  it('proves no other leaf, place or order, and has no hash to spare', () => {
    const other = listLeafHash('other');
    for (const { leaves, path, commitment } of everyChoice(7)) {
      const wrong = [
        [leaves, [...path, other]],
        [[...leaves, leaves.at(-1)], path],
        [[...leaves, [commitment.size, other]], path],
        ...path.flatMap((_, at) => [
          [leaves, path.with(at, other)],
          [leaves, path.toSpliced(at, 1)],
        ]),
        ...leaves.flatMap(([index, hash], at) => [
          [leaves.with(at, [index, other]), path],
          [leaves.with(at, [index + 1, hash]), path],
        ]),
      ];
      for (const [given, givenPath] of wrong) assert.ok(!areInList(given, givenPath, commitment));
    }
  });
});
