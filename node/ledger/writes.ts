/** A block's writes: the paper's CT entries, with their values. */

import { saltValue, valueDigest } from '../../client/protocol/digest.js';
import { type ByteString, EMPTY } from '../../crypto/bytes.js';
import type { Hash } from '../../crypto/hash.js';
import { MerkleList, listLeafHash } from '../../crypto/merkle-list.js';
import type { TreeEditor } from '../../crypto/tree/editor.js';
import { type Leaf, createLeaf } from '../../crypto/tree/nodes.js';
import type { RuledWrite } from './ruling.js';

/** The leaf that a write leaves in the tree. That of a delete has no value and an empty digest. */
export type AppliedWrite = Leaf;

export function createWrite(
  key: ByteString,
  version: number,
  saltedValue: ByteString | undefined,
): AppliedWrite {
  const digest = saltedValue === undefined ? EMPTY : valueDigest(saltedValue);
  return createLeaf({ key, version, digest }, saltedValue);
}

export function writesOf(
  writes: readonly RuledWrite[],
  nonce: ByteString,
  version: number,
): AppliedWrite[] {
  return writes.map(({ key, value, secret = nonce }) =>
    createWrite(key, version, value === undefined ? undefined : saltValue(secret, key, value)),
  );
}

export function applyWrite(editor: TreeEditor, write: AppliedWrite): void {
  if (write.digest === EMPTY) editor.delete(write.key);
  else editor.put(write);
}

/** Of a block's writes, sorted by key and then version. */
export function writesRoot(writes: readonly AppliedWrite[]): Hash {
  return new MerkleList(writes.map(({ hash }) => listLeafHash(hash))).root;
}
