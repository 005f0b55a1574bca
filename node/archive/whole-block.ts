/** A block with all that its header commits to, as backups, audits and other nodes get it. */

import { type Batch, batchBytes, createBatch } from '../../bft-broadcast/batch.js';
import type { Cluster } from '../../client/protocol/cluster.js';
import type { WholeBlock } from '../../client/protocol/generated/wire.js';
import type { Header, Snapshot } from '../../client/protocol/header.js';
import { verifyBlockContents } from '../../client/protocol/whole-block.js';
import { demand } from '../../crypto/assert.js';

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
  const { header, payloadIds } = verifyBlockContents(cluster, height, block);
  return { header, batch: createBatch(block.timeMs, block.payloads, payloadIds), block };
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
