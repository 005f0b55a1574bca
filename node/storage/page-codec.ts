/** Tree pages and leaves, to and from their stored form. */

import { FieldReader, FieldWriter } from '../../client/protocol/fields.js';
import { type Bytes, toBytes, toByteString } from '../../crypto/bytes.js';
import {
  type Leaf,
  type Stub,
  type TreeNode,
  branchHash,
  createBranch,
  createLeaf,
  hashOf,
} from '../../crypto/tree/nodes.js';
import {
  FIRST_BRANCH,
  HIDDEN,
  LEAF,
  type ShapeVisitor,
  encodeShape,
  foldShape,
} from '../../crypto/tree/shape.js';
import { createWrite } from '../ledger/writes.js';
import type { PageLink } from './generated/storage.js';

/** As a `StoredLeaf`. */
export function writeLeaf(to: FieldWriter, { key, version, digest, value }: Leaf): void {
  to.bytes(1, key);
  to.number(2, version);
  if (value === undefined) to.bytes(4, digest);
  else to.optionalBytes(3, value);
}

export function readLeaf(from: FieldReader): Leaf {
  const key = from.bytes(1);
  const version = from.number(2);
  const value = from.optionalBytes(3);
  if (value !== undefined) return createWrite(key, version, value);
  return createLeaf({ key, version, digest: from.bytes(4) }, undefined);
}

function writeLink(to: FieldWriter, { hash, page, level }: Stub): void {
  to.bytes(1, hash);
  to.number(2, page);
  to.number(3, level);
}

function readLink(from: FieldReader): Stub {
  return { kind: 'stub', hash: from.bytes(1), page: from.number(2), level: from.number(3) };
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
  const links: Stub[] = [];
  const leaves: Leaf[] = [];
  const pending = [root];
  for (let node = pending.pop(); node !== undefined; node = pending.pop()) {
    if (node.kind === 'branch') {
      steps.push(FIRST_BRANCH + node.bit);
      pending.push(node.left, node.right);
    } else if (node.kind === 'leaf') {
      steps.push(LEAF);
      leaves.push(node);
    } else {
      steps.push(HIDDEN);
      links.push(node);
    }
  }
  return FieldWriter.encode(encodeShape(steps), (to, shape) => {
    to.bytes(1, shape);
    to.list(2, links.reverse(), writeLink);
    to.list(3, leaves.reverse(), writeLeaf);
  });
}

/**
 * Works out every hash afresh, so the root's says whether the page is intact.
 * @throws VerificationError
 */
export function decodePage(bytes: Bytes): { root: TreeNode; slots: number } {
  return FieldReader.decode(bytes, readPage, 'a page does not decode');
}

function readPage(from: FieldReader): { root: TreeNode; slots: number } {
  const shape = toBytes(from.bytes(1));
  const links = from.list(2, Infinity, readLink);
  const leaves = from.list(3, Infinity, readLeaf);
  return { root: foldShape(shape, links, leaves, TO_NODES), slots: links.length + leaves.length };
}

const TO_NODES: ShapeVisitor<Stub, Leaf, TreeNode> = {
  hidden: (stub) => stub,
  leaf: (leaf) => leaf,
  branch: (bit, left, right) =>
    createBranch(bit, left, right, branchHash(bit, hashOf(left), hashOf(right))),
};
