/** Makes the proofs that `verify.ts` checks. */

import { itemAt } from '../assert.js';
import { type ByteString, compare } from '../bytes.js';
import type { Hash } from '../hash.js';
import { type Leaf, type TreeNode, bitAt, hashOf } from './nodes.js';
import { FIRST_BRANCH, HIDDEN, LEAF, encodeShape } from './shape.js';
import type { StateTree } from './state-tree.js';
import type { TreeProof } from './verify.js';

/**
 * Collects the leaves to show, then hides all else. Keys share the branches above them.
 *
 * @example
 * const prover = new Prover(tree);
 * const leaf = prover.showKey(key);
 * verifyTreeProof(prover.finish(), tree.rootHash).get(key); // the leaf's entry, or undefined
 */
export class Prover {
  readonly #tree: StateTree;
  readonly #shown = new Set<ByteString>();

  constructor(tree: StateTree) {
    this.#tree = tree;
  }

  /** Proves that a key is present, and returns its leaf, or that it is absent. */
  showKey(key: ByteString): Leaf | undefined {
    const leaf = this.#tree.get(key);
    if (leaf !== undefined) this.#shown.add(key);
    else for (const reverse of [true, false]) this.#showNeighbour(key, reverse);
    return leaf;
  }

  /**
   * Proves the rows that the caller takes, and that none lies between or before them. If the caller
   * takes them all, it also proves that no more follow.
   */
  *showRange(gte: ByteString, lt: ByteString, reverse: boolean): Generator<Leaf, undefined> {
    this.#showNeighbour(reverse ? lt : gte, !reverse);
    for (const leaf of this.#tree.walk(reverse ? lt : gte, reverse)) {
      this.#shown.add(leaf.key);
      if (leaf.key < gte || leaf.key >= lt) return;
      yield leaf;
    }
  }

  finish(): TreeProof {
    const keys = [...this.#shown].sort(compare);
    const steps: number[] = [];
    const hidden: Hash[] = [];
    const leaves: Leaf[] = [];
    // Each subtree still to visit, with the stretch of `keys` that lies in it.
    const pending: { node: TreeNode; start: number; end: number }[] = [];
    if (this.#tree.root) pending.push({ node: this.#tree.root, start: 0, end: keys.length });
    for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
      const { start, end } = next;
      if (start === end) {
        steps.push(HIDDEN);
        hidden.push(hashOf(next.node));
        continue;
      }
      const node = this.#tree.open(next.node);
      if (node.kind === 'leaf') {
        steps.push(LEAF);
        leaves.push(node);
        continue;
      }
      let middle = start;
      while (middle < end && !bitAt(itemAt(keys, middle), node.bit)) middle++;
      steps.push(FIRST_BRANCH + node.bit);
      pending.push(
        { node: node.left, start, end: middle },
        { node: node.right, start: middle, end },
      );
    }
    return { shape: encodeShape(steps), hidden: hidden.reverse(), leaves: leaves.reverse() };
  }

  #showNeighbour(key: ByteString, reverse: boolean): void {
    const neighbour = this.#tree.walk(key, reverse).next().value;
    if (neighbour !== undefined) this.#shown.add(neighbour.key);
  }
}
