import assert from 'node:assert/strict';
import fc from 'fast-check';
import { verifyTreeProof } from '../../../dist/crypto/tree/verify.js';
import { awkwardKeys, checkProperty } from '../../support/properties.js';
import {
  EDGE_KEYS,
  chainKeys,
  everyScan,
  keySets,
  keysInRange,
  keysOf,
  leafOf,
  proveKeys,
  proveRange,
  smallKeySets,
  treeOfKeys,
} from './fixtures.js';

function assertProvesKeys(tree, keys, asked) {
  const proven = verifyTreeProof(proveKeys(tree, asked), tree.rootHash);
  for (const key of asked) {
    assert.deepEqual(proven.get(key), keys.includes(key) ? leafOf(key) : undefined);
  }
}

function assertProvesRange(tree, keys, range, reverse) {
  const proven = verifyTreeProof(proveRange(tree, range, reverse), tree.rootHash);
  const { rows, isComplete } = proven.range(range, reverse);
  assert.deepEqual(keysOf(rows), keysInRange(keys, range, reverse));
  assert.ok(isComplete);
}

describe('tree proofs', () => {
  it('show presence, absence and every range in trees of 0, 1, 2 and 10 leaves', () => {
    for (const keys of smallKeySets()) {
      const tree = treeOfKeys(keys);
      for (const key of EDGE_KEYS) assertProvesKeys(tree, keys, [key]);
      for (const [range, reverse] of everyScan([...EDGE_KEYS, '\xff\xff\0'])) {
        assertProvesRange(tree, keys, range, reverse);
      }
    }
  });

  it('show several keys at once, present and absent', () => {
    checkProperty(
      fc.property(keySets, fc.array(awkwardKeys()), (keys, asked) => {
        assertProvesKeys(treeOfKeys(keys), keys, [...asked, ...keys.slice(0, 2)]);
      }),
    );
  });

  it('show any range of any tree', () => {
    checkProperty(
      fc.property(keySets, awkwardKeys(), awkwardKeys(), (keys, first, second) => {
        const tree = treeOfKeys(keys);
        for (const [range, reverse] of everyScan([first, second])) {
          assertProvesRange(tree, keys, range, reverse);
        }
      }),
    );
  });

  it('show the first rows of a range without claiming the rest', () => {
    const tree = treeOfKeys(EDGE_KEYS);
    const range = { gte: '\0', lt: '\xff\xff' };
    for (const reverse of [false, true]) {
      const expected = keysInRange(EDGE_KEYS, range, reverse);
      for (let limit = 1; limit < expected.length; limit++) {
        const proven = verifyTreeProof(proveRange(tree, range, reverse, limit), tree.rootHash);
        const { rows, isComplete } = proven.range(range, reverse);
        assert.deepEqual(keysOf(rows), expected.slice(0, limit));
        assert.ok(!isComplete);
      }
    }
  });

  it('hide all that was not asked for, at one hash a level', () => {
    const tree = treeOfKeys(Array.from({ length: 256 }, (_, byte) => String.fromCharCode(byte)));
    const { leaves, hidden } = proveKeys(tree, ['k']);
    assert.deepEqual(keysOf(leaves), ['k']);
    assert.equal(hidden.length, 8);
  });

  it('reach the bottom of a tree that is thousands of branches deep', () => {
    const keys = chainKeys();
    const tree = treeOfKeys(keys);
    const deepest = '\0'.repeat(512);
    assert.ok(proveKeys(tree, [deepest]).hidden.length > 4000);
    assertProvesKeys(tree, keys, [deepest, `${'\0'.repeat(511)}\x03`]);
    assertProvesRange(tree, keys, { gte: '', lt: '\xff' }, true);
  });
});
