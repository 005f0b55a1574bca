/**
 * The outline of a part of the tree, which proofs and storage pages share: its nodes in post-order,
 * two bytes each, big-endian. 0 is a hidden subtree, 1 is a leaf, and 2 + b is a branch at bit b
 * over the two subtrees before it.
 */

import { demand, itemAt } from '../assert.js';
import type { Bytes } from '../bytes.js';

export const HIDDEN = 0;
export const LEAF = 1;
export const FIRST_BRANCH = 2;

/** Takes the steps parent first and right before left, the order in which a stack yields them. */
export function encodeShape(stepsBackwards: readonly number[]): Bytes {
  const shape = new Uint8Array(2 * stepsBackwards.length);
  let offset = shape.length;
  for (const step of stepsBackwards) {
    shape[--offset] = step & 255;
    shape[--offset] = step >>> 8;
  }
  return shape;
}

export interface ShapeVisitor<Hidden, Shown, Result> {
  hidden(subtree: Hidden): Result;
  leaf(leaf: Shown): Result;
  branch(bit: number, left: Result, right: Result): Result;
}

/**
 * Builds a result from the leaves up, visiting them in key order. Rejects anything but exactly one
 * tree that uses every hidden subtree and every leaf.
 */
export function foldShape<Hidden, Shown, Result>(
  shape: Uint8Array,
  hidden: readonly Hidden[],
  leaves: readonly Shown[],
  visitor: ShapeVisitor<Hidden, Shown, Result>,
): Result {
  const stepCount = 2 * (hidden.length + leaves.length) - 1;
  demand(shape.length === 2 * stepCount, 'the shape does not fit its parts');
  const stack: Result[] = [];
  let hiddenUsed = 0;
  let leavesUsed = 0;
  for (let offset = 0; offset < shape.length; offset += 2) {
    const step = (itemAt(shape, offset) << 8) | itemAt(shape, offset + 1);
    if (step === HIDDEN) {
      demand(hiddenUsed < hidden.length, 'the shape has too many hidden subtrees');
      stack.push(visitor.hidden(itemAt(hidden, hiddenUsed++)));
    } else if (step === LEAF) {
      demand(leavesUsed < leaves.length, 'the shape has too many leaves');
      stack.push(visitor.leaf(itemAt(leaves, leavesUsed++)));
    } else {
      const right = stack.pop();
      const left = stack.pop();
      demand(left !== undefined && right !== undefined, 'a branch lacks a child');
      stack.push(visitor.branch(step - FIRST_BRANCH, left, right));
    }
  }
  // With that many steps, none too many of either kind and no branch short, one tree is left.
  return itemAt(stack, 0);
}
