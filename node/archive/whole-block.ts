/** A block with all that its header commits to, as backups, audits and other nodes get it. */

import { type Batch, batchBytes, createBatch } from '../../bft-broadcast/batch.js';
import { type Cluster, clusterAt } from '../../client/protocol/cluster.js';
import type { WholeBlock } from '../../client/protocol/generated/wire.js';
import { type Header, type Snapshot, verifySnapshot } from '../../client/protocol/header.js';
import { demand } from '../../crypto/assert.js';
import { EMPTY, toByteString } from '../../crypto/bytes.js';
import { MerkleList, listLeafHash } from '../../crypto/merkle-list.js';
import { createWrite, writesRoot } from '../ledger/writes.js';

export interface VerifiedBlock {
  readonly header: Snapshot;
  readonly batch: Batch;
  readonly block: WholeBlock;
}

/** @throws VerificationError unless it is the certified block at this height, with nothing changed. */
export function verifyWholeBlock(
  cluster: Cluster,
  height: number,
  block: WholeBlock,
): VerifiedBlock {
  demand(block.signed !== undefined, 'a block has no header');
  const header = verifySnapshot(clusterAt(cluster, height), block.signed);
  demand(header.height === height, 'a block is not the one that was asked for');

  demand(Number.isSafeInteger(block.timeMs), "a block's time is too large");
  const batch = createBatch(block.timeMs, block.payloads);
  // The genesis of a restored cluster is the one block that nobody ordered.
  const isGenesis = header.batchDigest === EMPTY;
  demand(
    isGenesis ? batch.timeMs + batch.payloads.length === 0 : batch.digest === header.batchDigest,
    "a block's transactions do not match its header",
  );
  demand(
    new MerkleList(block.outcomes.map(listLeafHash)).root === header.outcomes.root,
    "a block's outcomes do not match its header",
  );
  const writes = block.writes.map(({ key, version, value }) => {
    demand(Number.isSafeInteger(version), 'a version is too large');
    return createWrite(toByteString(key), version, value && toByteString(value));
  });
  demand(writesRoot(writes) === header.writes.root, "a block's writes do not match its header");
  return { header, batch, block };
}

/**
 * The blocks from `start` downwards. `start` is a certified header, or its parent.
 * @throws VerificationError
 */
export function verifyBlocksDown(
  cluster: Cluster,
  start: Pick<Header, 'height' | 'hash'>,
  blocks: readonly WholeBlock[],
): VerifiedBlock[] {
  let next = start;
  return blocks.map((block) => {
    demand(next.height >= 1, 'there is a block before the first');
    const verified = verifyWholeBlock(cluster, next.height, block);
    demand(verified.header.hash === next.hash, 'a block is not the parent of the one after it');
    next = parentOf(verified.header);
    return verified;
  });
}

export function parentOf({ height, parent }: Header): Pick<Header, 'height' | 'hash'> {
  return { height: height - 1, hash: parent };
}

export function bytesOf(block: WholeBlock): number {
  let bytes = batchBytes(block);
  for (const outcome of block.outcomes) bytes += outcome.length;
  for (const { key, value } of block.writes) bytes += key.length + (value?.length ?? 0);
  return bytes;
}
