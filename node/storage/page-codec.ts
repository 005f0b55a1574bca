/** Tree pages and leaves, to and from their stored form. */

import { type Bytes, EMPTY, NO_BYTES, toBytes, toByteString } from '../../crypto/bytes.js';
import {
  type Leaf,
  type Stub,
  type TreeNode,
  branchHash,
  createBranch,
  createLeaf,
  hashOf,
} from '../../crypto/tree/nodes.js';
import { FIRST_BRANCH, HIDDEN, LEAF, encodeShape, foldShape } from '../../crypto/tree/shape.js';
import { createWrite } from '../ledger/writes.js';
import { Page, type PageLink, type StoredLeaf } from './generated/storage.js';

export function toStoredLeaf({ key, version, digest, value }: Leaf): StoredLeaf {
  return value === undefined
    ? { key: toBytes(key), version, digest: toBytes(digest) }
    : { key: toBytes(key), version, value: toBytes(value), digest: NO_BYTES };
}

export function fromStoredLeaf({ key, version, value, digest }: StoredLeaf): Leaf {
  return value === undefined
    ? createLeaf(
        {
          key: toByteString(key),
          version,
          digest: digest.length === 0 ? EMPTY : toByteString(digest),
        },
        undefined,
      )
    : createWrite(toByteString(key), version, toByteString(value));
}

export function toPageLink({ hash, page, level }: Stub): PageLink {
  return { hash: toBytes(hash), page, level };
}

export function fromPageLink({ hash, page, level }: PageLink): Stub {
  return { kind: 'stub', hash: toByteString(hash), page, level };
}

/** Of the nodes from `root` down to its leaves and stubs. */
export function encodePage(root: TreeNode): Bytes {
  const steps: number[] = [];
  const links: PageLink[] = [];
  const leaves: StoredLeaf[] = [];
  const pending = [root];
  for (let node = pending.pop(); node !== undefined; node = pending.pop()) {
    if (node.kind === 'branch') {
      steps.push(FIRST_BRANCH + node.bit);
      pending.push(node.left, node.right);
    } else if (node.kind === 'leaf') {
      steps.push(LEAF);
      leaves.push(toStoredLeaf(node));
    } else {
      steps.push(HIDDEN);
      links.push(toPageLink(node));
    }
  }
  return Page.encode({
    shape: encodeShape(steps),
    links: links.reverse(),
    leaves: leaves.reverse(),
  });
}

/**
 * Works out every hash afresh, so the root's says whether the page is intact.
 * @throws VerificationError
 */
export function decodePage({ shape, links, leaves }: Page): TreeNode {
  return foldShape<PageLink, StoredLeaf, TreeNode>(shape, links, leaves, {
    hidden: fromPageLink,
    leaf: fromStoredLeaf,
    branch: (bit, left, right) =>
      createBranch(bit, left, right, branchHash(bit, hashOf(left), hashOf(right))),
  });
}
