/**
 * Searches in the state tree. Chosen keys can make it thousands of branches deep, so no code that
 * walks it recurses.
 */

import type { ByteString } from '../bytes.js';
import type { Hash } from '../hash.js';
import {
  type Branch,
  EMPTY_ROOT,
  type KeyRange,
  type Leaf,
  type PageLoader,
  type TreeNode,
  bitAt,
  firstDifference,
  hashOf,
} from './nodes.js';

/** One state of the tree. It shares its unchanged subtrees with the states before and after. */
export class StateTree {
  constructor(
    readonly root: TreeNode | undefined,
    readonly load: PageLoader,
  ) {}

  get rootHash(): Hash {
    return this.root === undefined ? EMPTY_ROOT : hashOf(this.root);
  }

  open(node: TreeNode): Leaf | Branch {
    return node.kind === 'stub' ? this.load(node) : node;
  }

  /** The leaf that `key`'s bits lead to: its own, or one that shares most leading bits with it. */
  nearest(key: ByteString): Leaf | undefined {
    if (this.root === undefined) return undefined;
    let node = this.open(this.root);
    while (node.kind === 'branch') node = this.open(bitAt(key, node.bit) ? node.right : node.left);
    return node;
  }

  get(key: ByteString): Leaf | undefined {
    const leaf = this.nearest(key);
    return leaf?.key === key ? leaf : undefined;
  }

  /** The leaves from `key` upwards or, in reverse, those below `key` downwards. */
  *walk(key: ByteString, reverse: boolean): Generator<Leaf, undefined> {
    const nearest = this.nearest(key);
    if (this.root === undefined || nearest === undefined) return;
    const parting = firstDifference(key, nearest.key);

    // Follow the key as far as it agrees with the tree, noting the subtrees passed on the far side.
    const ahead: TreeNode[] = [];
    let node = this.open(this.root);
    while (node.kind === 'branch' && node.bit < parting) {
      const goesRight = bitAt(key, node.bit);
      if (goesRight === reverse) ahead.push(reverse ? node.left : node.right);
      node = this.open(goesRight ? node.right : node.left);
    }
    const isBelowKey = parting !== Infinity && bitAt(key, parting);
    if (isBelowKey === reverse) ahead.push(node);

    for (let next = ahead.pop(); next !== undefined; next = ahead.pop()) {
      const opened = this.open(next);
      if (opened.kind === 'leaf') yield opened;
      else if (reverse) ahead.push(opened.left, opened.right);
      else ahead.push(opened.right, opened.left);
    }
  }

  *range({ gte, lt }: KeyRange, reverse = false): Generator<Leaf, undefined> {
    for (const leaf of this.walk(reverse ? lt : gte, reverse)) {
      if (leaf.key < gte || leaf.key >= lt) return;
      yield leaf;
    }
  }
}
