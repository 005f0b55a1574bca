import assert from 'node:assert/strict';
import fc from 'fast-check';
import { unlessRejected } from '../../../dist/crypto/assert.js';
import { toBytes, toByteString } from '../../../dist/crypto/bytes.js';
import { HIDDEN, LEAF, FIRST_BRANCH, encodeShape } from '../../../dist/crypto/tree/shape.js';
import { verifyTreeProof } from '../../../dist/crypto/tree/verify.js';
import { awkwardKeys, checkProperty, singleByteChanges } from '../../support/properties.js';
import { REJECTED } from '../fixtures.js';
import {
  EMPTY_TREE,
  everyScan,
  keySets,
  keysInRange,
  keysOf,
  leafOf,
  proveKeys,
  proveRange,
  treeOfKeys,
} from './fixtures.js';

const NOTHING = { shape: new Uint8Array(0), hidden: [], leaves: [] };
const shapeOf = (...steps) => encodeShape(steps.reverse());

function assertSaysNothingFalse(all, shown, edges) {
  const whole = treeOfKeys(all);
  const proven = verifyTreeProof(proveKeys(whole, shown), whole.rootHash);
  for (const key of all) {
    if (shown.includes(key)) assert.equal(proven.get(key).key, key);
    else assert.throws(() => proven.get(key), REJECTED);
  }
  for (const [bounds, reverse] of everyScan(edges)) {
    const truth = keysInRange(all, bounds, reverse);
    const { rows, isComplete } = proven.range(bounds, reverse);
    assert.deepEqual(keysOf(rows), isComplete ? truth : truth.slice(0, rows.length));
  }
}

describe('a forged tree proof', () => {
  const keys = ['a', 'b', 'c', 'd', 'e', 'f', 'g'];
  const tree = treeOfKeys(keys);
  const range = { gte: 'b', lt: 'g' };
  const verify = (proof) => verifyTreeProof(proof, tree.rootHash);

  for (const [place, victim] of Object.entries({ first: 'b', middle: 'd', last: 'f' })) {
    it(`cannot pass off the ${place} row of a range as absent by hiding it`, () => {
      const proven = verify(
        proveKeys(
          tree,
          keys.filter((key) => key !== victim),
        ),
      );
      assert.throws(() => proven.get(victim), REJECTED);
      for (const reverse of [false, true]) {
        const truth = keysInRange(keys, range, reverse);
        const { rows, isComplete } = proven.range(range, reverse);
        assert.deepEqual(keysOf(rows), truth.slice(0, truth.indexOf(victim)));
        assert.ok(!isComplete);
      }
    });

    it(`cannot come from a tree without the ${place} row`, () => {
      const without = treeOfKeys(keys.filter((key) => key !== victim));
      assert.throws(() => verify(proveRange(without, range, false)), REJECTED);
    });
  }

  it('says nothing false, whichever leaves it shows and whatever it is asked', () => {
    const showings = keySets.chain((all) => fc.tuple(fc.constant(all), fc.subarray(all)));
    checkProperty(
      fc.property(showings, fc.array(awkwardKeys(), { maxLength: 4 }), ([all, shown], others) => {
        assertSaysNothingFalse(all, shown, [...others, ...all.slice(0, 4)]);
      }),
      200,
    );
  });

  it('cannot hide a key that is the immediate successor of one that it shows', () => {
    const run = ['a', 'a\0', 'a\0\0', 'a\0\0\0', 'b'];
    for (let mask = 0; mask < 2 ** run.length; mask++) {
      assertSaysNothingFalse(
        run,
        run.filter((_, index) => mask & (1 << index)),
        ['', ...run, 'c'],
      );
    }
  });

  it('cannot call a tree of 1 or 2 leaves empty, nor give the empty tree a leaf', () => {
    for (const few of [['c'], ['c', 'd']]) {
      const { rootHash } = treeOfKeys(few);
      assert.throws(() => verifyTreeProof(NOTHING, rootHash), REJECTED);
      const allHidden = { shape: shapeOf(HIDDEN), hidden: [rootHash], leaves: [] };
      const proven = verifyTreeProof(allHidden, rootHash);
      assert.throws(() => proven.get('c'), REJECTED);
      assert.deepEqual(proven.range(range, false), { rows: [], isComplete: false });
    }
    const oneLeaf = proveKeys(treeOfKeys(['c']), ['c']);
    assert.throws(() => verifyTreeProof(oneLeaf, EMPTY_TREE.rootHash), REJECTED);
  });

  it('is rejected with any one byte or version changed', () => {
    const proof = proveKeys(tree, ['b', 'ee']);
    const textChanges = (text) => [...singleByteChanges(toBytes(text))].map(toByteString);
    const leafChanges = (leaf) => [
      ...textChanges(leaf.key).map((key) => ({ ...leaf, key })),
      ...textChanges(leaf.digest).map((digest) => ({ ...leaf, digest })),
      ...[0, 2, 1 + 2 ** 32].map((version) => ({ ...leaf, version })),
    ];
    const oneChanged = (items, changesOf) =>
      items.flatMap((item, index) => changesOf(item).map((change) => items.with(index, change)));
    const changes = [
      ...[...singleByteChanges(proof.shape)].map((shape) => ({ shape })),
      ...oneChanged(proof.hidden, textChanges).map((hidden) => ({ hidden })),
      ...oneChanged(proof.leaves, leafChanges).map((leaves) => ({ leaves })),
    ];
    assert.equal(verify(proof).get('b').key, 'b');
    assert.ok(changes.length > 500);
    for (const change of changes) assert.throws(() => verify({ ...proof, ...change }), REJECTED);
  });

  it('cannot offer a branch as a leaf', () => {
    const { bit, left, right } = tree.root;
    const disguises = [
      { key: left.hash, version: bit, digest: right.hash },
      { key: 'z', version: 1, digest: tree.rootHash, hash: tree.rootHash },
    ];
    for (const leaf of disguises) {
      assert.throws(() => verify({ shape: shapeOf(LEAF), hidden: [], leaves: [leaf] }), REJECTED);
    }
  });

  it('cannot carry nodes that the root does not cover', () => {
    const proof = proveKeys(tree, ['c']);
    const leaves = [...proof.leaves, leafOf('z')];
    const hidden = [...proof.hidden, tree.rootHash];
    const followedBy = (...steps) => Uint8Array.of(...proof.shape, ...shapeOf(...steps));
    for (const extra of [
      { leaves },
      { hidden },
      { leaves, shape: followedBy(LEAF) },
      { leaves, shape: followedBy(LEAF, LEAF) },
      { leaves, shape: followedBy(LEAF, FIRST_BRANCH) },
      { leaves, shape: followedBy(FIRST_BRANCH, LEAF) },
      { hidden, shape: followedBy(HIDDEN, HIDDEN) },
      { shape: Uint8Array.of(...proof.shape, 0) },
    ]) {
      assert.throws(() => verify({ ...proof, ...extra }), REJECTED);
    }
  });

  it('is rejected, and breaks nothing, when its shape is noise', () => {
    const steps = fc.array(fc.nat(3), { minLength: 5, maxLength: 5 });
    checkProperty(
      fc.property(steps, fc.nat(3), (noise, leafCount) => {
        const proof = {
          shape: encodeShape(noise),
          hidden: Array(3 - leafCount).fill(tree.rootHash),
          leaves: Array(leafCount).fill(leafOf('z')),
        };
        assert.equal(
          unlessRejected(() => verify(proof)),
          undefined,
        );
      }),
      500,
    );
  });
});
