/**
 * The one verifier for presence, absence and ranges.
 *
 * A proof is the tree with some subtrees replaced by their hashes. If it hashes to a trusted root,
 * its leaves are true and in key order, and a key that it does not show can exist only in a gap:
 * a place between two shown leaves where a subtree is hidden.
 */

import { demand, itemAt } from '../assert.js';
import { type ByteString, type Bytes, successor } from '../bytes.js';
import type { Hash } from '../hash.js';
import { firstWhere } from '../search.js';
import { EMPTY_ROOT, type Entry, type KeyRange, branchHash, leafHash } from './nodes.js';
import { foldShape } from './shape.js';

export interface TreeProof {
  /** See `shape.ts`. Empty for the empty tree. */
  readonly shape: Bytes;
  readonly hidden: readonly Hash[];
  readonly leaves: readonly Entry[];
}

/** What a proof has shown to be true. Its questions are the caller's, never the prover's. */
export interface ProvenTree {
  /** The key's entry, or undefined if it is proved absent. Throws if the proof does not say. */
  get(key: ByteString): Entry | undefined;
  /** The rows from the range's start up to the first gap, and whether there is no gap at all. */
  range(range: KeyRange, reverse: boolean): { rows: Entry[]; isComplete: boolean };
}

/** @throws VerificationError unless the proof is a part of the tree that has this root. */
export function verifyTreeProof(proof: TreeProof, root: Hash): ProvenTree {
  const { shape, hidden, leaves } = proof;
  /** For each leaf, whether a gap precedes it; and last, whether one follows them all. */
  const gaps = [false];
  const provenRoot =
    shape.length + hidden.length + leaves.length === 0
      ? EMPTY_ROOT
      : foldShape(shape, hidden, leaves, {
          hidden(hash) {
            gaps[gaps.length - 1] = true;
            return hash;
          },
          leaf(entry) {
            gaps.push(false);
            return leafHash(entry);
          },
          branch: branchHash,
        });
  demand(provenRoot === root, 'the proof does not lead to the certified state root');

  function countBelow(key: ByteString): number {
    return firstWhere(0, leaves.length, (index) => itemAt(leaves, index).key >= key);
  }

  /** Whether a key of the range could be hidden just before the leaf at `index`. */
  function mayHide(index: number, { gte, lt }: KeyRange): boolean {
    if (!itemAt(gaps, index)) return false;
    const before = leaves[index - 1]?.key;
    const after = leaves[index]?.key;
    const lowest = before === undefined || before < gte ? gte : successor(before);
    return lowest < lt && (after === undefined || lowest < after);
  }

  return {
    get(key) {
      const index = countBelow(key);
      if (leaves[index]?.key === key) return leaves[index];
      demand(!itemAt(gaps, index), 'the proof hides a key that was asked for');
      return undefined;
    },
    range(range, reverse) {
      const rows: Entry[] = [];
      let index = countBelow(reverse ? range.lt : range.gte);
      for (; !mayHide(index, range); index += reverse ? -1 : 1) {
        const row = leaves[reverse ? index - 1 : index];
        if (!row || row.key < range.gte || row.key >= range.lt) return { rows, isComplete: true };
        rows.push(row);
      }
      return { rows, isComplete: false };
    },
  };
}
