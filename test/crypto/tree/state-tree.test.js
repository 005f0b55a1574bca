import assert from 'node:assert/strict';
import fc from 'fast-check';
import { TreeEditor } from '../../../dist/crypto/tree/editor.js';
import { EMPTY_ROOT, createLeaf } from '../../../dist/crypto/tree/nodes.js';
import { awkwardKeys, checkProperty } from '../../support/properties.js';
import {
  EDGE_KEYS,
  EMPTY_TREE,
  chainKeys,
  everyScan,
  keySets,
  keysInRange,
  keysOf,
  leafOf,
  smallKeySets,
  treeOf,
  treeOfKeys,
} from './fixtures.js';

/** Blocks of edits. A delete takes the key at some place in the state, so that it mostly hits. */
const histories = fc.array(
  fc.array(
    fc.oneof(
      { weight: 4, arbitrary: fc.record({ put: awkwardKeys() }) },
      { weight: 2, arbitrary: fc.record({ deleteAt: fc.nat() }) },
      { weight: 1, arbitrary: fc.record({ delete: awkwardKeys() }) },
    ),
  ),
);

/** Applies each block to a tree and to a plain map, and returns both after each. */
function replay(history, afterEdit = () => undefined) {
  const model = new Map();
  let tree = EMPTY_TREE;
  let version = 0;
  return history.map((edits) => {
    const editor = new TreeEditor(tree);
    for (const edit of edits) {
      const key = edit.put ?? edit.delete ?? [...model.keys()][edit.deleteAt % model.size] ?? '';
      if (edit.put === undefined) {
        editor.delete(key);
        model.delete(key);
      } else {
        model.set(key, leafOf(key, ++version));
        editor.put(model.get(key));
      }
      afterEdit(editor.draft, model, key);
    }
    tree = editor.seal();
    return { tree, rootHash: tree.rootHash, model: new Map(model) };
  });
}

function assertHolds(tree, model) {
  const sorted = [...model.keys()].sort().map((key) => model.get(key));
  assert.deepEqual([...tree.walk('', false)], sorted);
  for (const leaf of sorted) assert.equal(tree.get(leaf.key), leaf);
}

describe('the state tree', () => {
  it('equals a plain map after every edit, before it is sealed', () => {
    checkProperty(
      fc.property(histories, (history) => {
        replay(history, (draft, model, key) => {
          assert.equal(draft.get(key), model.get(key));
          assertHolds(draft, model);
        });
      }),
    );
  });

  it('leaves every earlier state as it was', () => {
    checkProperty(
      fc.property(histories, (history) => {
        for (const { tree, rootHash, model } of replay(history)) {
          assert.equal(tree.rootHash, rootHash);
          assertHolds(tree, model);
        }
      }),
    );
  });

  it('has a shape that depends on its contents alone', () => {
    checkProperty(
      fc.property(histories, (history) => {
        for (const { tree, model } of replay(history)) {
          const afresh = treeOf([...model.keys()].sort().map((key) => model.get(key)));
          assert.equal(tree.rootHash, afresh.rootHash);
          assert.deepEqual(tree.root, afresh.root);
        }
      }),
    );
  });

  it('commits to each key, version and digest', () => {
    const changes = [{}, { key: 'b\0' }, { version: 2 }, { digest: leafOf('c').digest }];
    const roots = changes.map(
      (change) => treeOf([leafOf('a'), createLeaf({ ...leafOf('b'), ...change })]).rootHash,
    );
    assert.equal(new Set([...roots, treeOfKeys(['a']).rootHash, EMPTY_ROOT]).size, 6);
  });

  it('scans trees of 0, 1, 2 and 10 leaves between every pair of bounds, both ways', () => {
    for (const keys of smallKeySets()) {
      const tree = treeOfKeys(keys);
      for (const [range, reverse] of everyScan([...EDGE_KEYS, '\xff\xff\0'])) {
        assert.deepEqual(keysOf(tree.range(range, reverse)), keysInRange(keys, range, reverse));
      }
    }
  });

  it('scans any tree as a sorted list does', () => {
    checkProperty(
      fc.property(keySets, fc.array(awkwardKeys(), { minLength: 2 }), (keys, bounds) => {
        const tree = treeOfKeys(keys);
        for (const [range, reverse] of everyScan(bounds)) {
          assert.deepEqual(keysOf(tree.range(range, reverse)), keysInRange(keys, range, reverse));
        }
      }),
    );
  });

  it('reports each leaf that an edit replaces or removes', () => {
    const superseded = [];
    const editor = new TreeEditor(treeOfKeys(['a', 'b', 'c']), (leaf) => superseded.push(leaf));
    editor.put(leafOf('a', 2));
    editor.put(leafOf('d'));
    editor.delete('b');
    editor.delete('absent');
    assert.deepEqual(superseded, [leafOf('a'), leafOf('b')]);
  });

  it('works when chosen keys make it thousands of branches deep', () => {
    const keys = chainKeys().sort();
    const tree = treeOfKeys(keys);
    let depth = 0;
    for (let node = tree.root; node.kind === 'branch'; depth++) {
      node = node.right.kind === 'leaf' ? node.left : node.right;
    }
    assert.ok(depth > 4000, `depth ${depth}`);

    const everything = { gte: '', lt: '\xff' };
    assert.deepEqual(keysOf(tree.range(everything)), keys);
    assert.deepEqual(keysOf(tree.range(everything, true)), keys.toReversed());
    const deepest = '\0'.repeat(512);
    const editor = new TreeEditor(tree);
    editor.delete(deepest);
    const without = editor.seal();
    assert.equal(without.get(deepest), undefined);
    editor.put(tree.get(deepest));
    assert.notEqual(without.rootHash, tree.rootHash);
    assert.equal(editor.seal().rootHash, tree.rootHash);
  });
});
