/** Copy-on-write changes to the state tree, hashed once at the end and not once a write. */

import { itemAt } from '../assert.js';
import type { ByteString } from '../bytes.js';
import {
  type Branch,
  type Leaf,
  type Stub,
  type TreeNode,
  bitAt,
  branchHash,
  createBranch,
  firstDifference,
} from './nodes.js';
import { StateTree } from './state-tree.js';

/**
 * @example
 * const editor = new TreeEditor(tree);
 * editor.put(createLeaf({ key, version, digest }, value));
 * const next = editor.seal(); // `tree` is unchanged
 */
export class TreeEditor {
  /** How many more keys the draft has than the state that it began as. */
  keysGained = 0;
  #draft: StateTree;
  readonly #onSuperseded: (node: Stub | Leaf) => void;

  /** `onSuperseded` hears of each page and leaf that the new state no longer uses. */
  constructor(base: StateTree, onSuperseded: (node: Stub | Leaf) => void = () => undefined) {
    this.#draft = base;
    this.#onSuperseded = onSuperseded;
  }

  /** The state with the edits so far. It can be searched until the next edit, but has no hash. */
  get draft(): StateTree {
    return this.#draft;
  }

  put(leaf: Leaf): void {
    const nearest = this.#draft.nearest(leaf.key);
    if (nearest?.key !== leaf.key) this.keysGained++;
    if (nearest === undefined) {
      this.#attach(undefined, leaf.key, leaf);
      return;
    }
    const parting = firstDifference(leaf.key, nearest.key);
    const { parent, subtree } = this.#descend(leaf.key, parting);
    if (parting === Infinity) {
      this.#supersede(subtree, nearest);
      this.#attach(parent, leaf.key, leaf);
    } else if (bitAt(leaf.key, parting)) {
      this.#attach(parent, leaf.key, createBranch(parting, subtree, leaf));
    } else {
      this.#attach(parent, leaf.key, createBranch(parting, leaf, subtree));
    }
  }

  delete(key: ByteString): void {
    const leaf = this.#draft.get(key);
    if (leaf === undefined) return;
    this.keysGained--;
    const { grandparent, parent, subtree } = this.#descend(key, Infinity);
    this.#supersede(subtree, leaf);
    const sibling = parent && (bitAt(key, parent.bit) ? parent.left : parent.right);
    if (sibling === undefined) this.#draft = new StateTree(undefined, this.#draft.load);
    else this.#attach(grandparent, key, sibling);
  }

  /** Hashes the new branches, children first, which also freezes them. */
  seal(): StateTree {
    const { root } = this.#draft;
    const unhashed = root?.kind === 'branch' && root.hash === undefined ? [root] : [];
    while (unhashed.length > 0) {
      const branch = itemAt(unhashed, unhashed.length - 1);
      const { left, right } = branch;
      if (left.hash === undefined) unhashed.push(left as Branch);
      else if (right.hash === undefined) unhashed.push(right as Branch);
      else {
        branch.hash = branchHash(branch.bit, left.hash, right.hash);
        unhashed.pop();
      }
    }
    return this.#draft;
  }

  /** Follows `key` through the branches before `bit`, replacing each by a copy that may change. */
  #descend(
    key: ByteString,
    bit: number,
  ): { grandparent?: Branch; parent?: Branch; subtree: TreeNode } {
    let grandparent: Branch | undefined;
    let parent: Branch | undefined;
    let subtree = this.#draft.root as TreeNode;
    for (;;) {
      let branch = this.#draft.open(subtree);
      if (branch.kind === 'leaf' || branch.bit >= bit) return { grandparent, parent, subtree };
      if (branch.hash !== undefined) {
        if (subtree.kind === 'stub') this.#onSuperseded(subtree);
        branch = createBranch(branch.bit, branch.left, branch.right);
        this.#attach(parent, key, branch);
      }
      grandparent = parent;
      parent = branch;
      subtree = bitAt(key, branch.bit) ? branch.right : branch.left;
    }
  }

  #attach(parent: Branch | undefined, key: ByteString, child: TreeNode): void {
    if (parent === undefined) this.#draft = new StateTree(child, this.#draft.load);
    else if (bitAt(key, parent.bit)) parent.right = child;
    else parent.left = child;
  }

  #supersede(holder: TreeNode, leaf: Leaf): void {
    if (holder.kind === 'stub') this.#onSuperseded(holder);
    this.#onSuperseded(leaf);
  }
}
