/** Checks a block against all that its header commits to, but for the state. */

import { demand } from '../../crypto/assert.js';
import { batchDigest, payloadId } from '../../crypto/batch-digest.js';
import { EMPTY, toByteString } from '../../crypto/bytes.js';
import type { Hash } from '../../crypto/hash.js';
import { MerkleList, listLeafHash } from '../../crypto/merkle-list.js';
import { type Leaf, createLeaf } from '../../crypto/tree/nodes.js';
import { type Cluster, clusterAt } from './cluster.js';
import { valueDigest } from './digest.js';
import type { WholeBlock } from './generated/wire.js';
import { type Snapshot, verifySnapshot } from './header.js';

/** @throws VerificationError unless it is the certified block at this height, with nothing changed. */
export function verifyBlockContents(
  cluster: Cluster,
  height: number,
  block: WholeBlock,
): { header: Snapshot; payloadIds: Hash[] } {
  const { header } = verifyBlockEffects(cluster, height, block);
  demand(Number.isSafeInteger(block.timeMs), "a block's time is too large");
  const payloadIds = block.payloads.map(payloadId);
  // The genesis of a restored cluster is the one block that nobody ordered.
  const isGenesis = header.batchDigest === EMPTY;
  demand(
    isGenesis
      ? block.timeMs + payloadIds.length === 0
      : batchDigest(block.timeMs, payloadIds) === header.batchDigest,
    "a block's transactions do not match its header",
  );
  return { header, payloadIds };
}

/**
 * Leaves the batch unchecked. The leaves that it returns are without their values.
 * @throws VerificationError unless the outcomes and writes are those of the certified block at this height.
 */
export function verifyBlockEffects(
  cluster: Cluster,
  height: number,
  block: WholeBlock,
): { header: Snapshot; leaves: Leaf[] } {
  demand(block.signed !== undefined, 'a block has no header');
  const header = verifySnapshot(clusterAt(cluster, height), block.signed);
  demand(header.height === height, 'a block is not the one that was asked for');
  demand(
    new MerkleList(block.outcomes.map(listLeafHash)).root === header.outcomes.root,
    "a block's outcomes do not match its header",
  );
  const leaves = block.writes.map(({ key, version, value }) => {
    demand(Number.isSafeInteger(version), 'a version is too large');
    const digest = value === undefined ? EMPTY : valueDigest(value);
    return createLeaf({ key: toByteString(key), version, digest }, undefined);
  });
  demand(
    new MerkleList(leaves.map(({ hash }) => listLeafHash(hash))).root === header.writes.root,
    "a block's writes do not match its header",
  );
  return { header, leaves };
}
