/** What an audit covered. One that finds a wrong block or wrong books throws instead. */

import type { Cluster } from '../../client/protocol/cluster.js';
import type { Snapshot } from '../../client/protocol/header.js';
import type { VerifiedBlock } from '../../node/archive/whole-block.js';
import { findUnsigned, wrongBlock } from './block-checks.js';
import type { AssetTotal } from './trial-balance.js';

export interface Audited {
  readonly snapshot: Snapshot;
  /** No earlier block could be had. */
  readonly firstBlock: number;
  /** The blocks before this one were checked without replay. */
  readonly firstReplayed: number;
  /** How many got an outcome in the blocks that were replayed. */
  readonly transactions: number;
  /** At the snapshot. Each sums to zero. */
  readonly assets: readonly AssetTotal[];
}

/** Checks blocks for which there is no state to replay on. They come downwards, each linked. */
export class UnreplayedBlocks {
  #lowestWrong: Error | undefined;

  constructor(readonly cluster: Cluster) {}

  add(blocks: readonly VerifiedBlock[]): void {
    for (const block of blocks) {
      const problem = findUnsigned(this.cluster, block);
      if (problem !== undefined) this.#lowestWrong = wrongBlock(block.header.height, problem);
    }
  }

  /** Only at the end is it known which wrong block is the first. */
  requireSound(): void {
    if (this.#lowestWrong !== undefined) throw this.#lowestWrong;
  }
}
