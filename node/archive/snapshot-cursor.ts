/**
 * A copy of the ledger at one certified snapshot comes in pieces: its rows by rising key, and then its
 * blocks from the snapshot's own downwards. Each piece is proved by itself against the snapshot's
 * header, so each may come from anyone. The cursor knows which piece is next, and checks it.
 */

import type { Cluster } from '../../client/protocol/cluster.js';
import type {
  ArchiveReply,
  ArchiveRequest,
  ReadReply,
} from '../../client/protocol/generated/wire.js';
import type { Header, Snapshot } from '../../client/protocol/header.js';
import { ALL_SPACES } from '../../client/protocol/keyspace.js';
import { READ_ROWS_MAX } from '../../client/protocol/limits.js';
import { type Scan, verifyScan } from '../../client/protocol/read-proof.js';
import { demand, itemAt } from '../../crypto/assert.js';
import { type ByteString, successor, toBytes, toByteString } from '../../crypto/bytes.js';
import { type Leaf, createLeaf } from '../../crypto/tree/nodes.js';
import { isNeededFor } from '../ledger/decided-ids.js';
import { type VerifiedBlock, parentOf, verifyBlocksDown } from './whole-block.js';

export interface Position {
  /** Undefined once all rows are in. */
  readonly nextKey: ByteString | undefined;
  readonly lowestBlock: Header | undefined;
}

export interface Piece {
  readonly rows: readonly Leaf[];
  readonly blocks: readonly VerifiedBlock[];
  readonly next: SnapshotCursor;
}

export function scanFrom(gte: ByteString): Scan {
  return { gte, lt: ALL_SPACES.lt, reverse: false, limit: READ_ROWS_MAX };
}

export class SnapshotCursor {
  constructor(
    readonly cluster: Cluster,
    readonly snapshot: Snapshot,
    readonly position: Position = { nextKey: ALL_SPACES.gte, lowestBlock: undefined },
  ) {}

  /** Whether a node could go on from the pieces so far. The older blocks are history alone. */
  get isUsable(): boolean {
    const { nextKey, lowestBlock } = this.position;
    if (nextKey !== undefined) return false;
    if (lowestBlock === undefined) return this.snapshot.height === 0;
    return this.isLastNeeded(lowestBlock);
  }

  /** Only a block that is not needed shows that none before it is. */
  isLastNeeded(block: Header): boolean {
    return (
      block.height <= Math.max(1, this.cluster.genesis.height) || !isNeededFor(this.snapshot, block)
    );
  }

  /** Undefined once the first block is in. */
  get request(): ArchiveRequest | undefined {
    const { nextKey } = this.position;
    if (nextKey !== undefined)
      return { rows: { height: this.snapshot.height, gte: toBytes(nextKey) } };
    const start = this.#nextBlock.height;
    return start === 0 ? undefined : { blocks: { start, end: 1 } };
  }

  /** Whether the node says that it no longer has the next piece. */
  isPrunedAt({ firstBlock, firstSnapshot }: ArchiveReply): boolean {
    return this.position.nextKey === undefined
      ? firstBlock > this.#nextBlock.height
      : firstSnapshot > this.snapshot.height;
  }

  /**
   * Returns undefined if the reply is empty.
   * @throws VerificationError if it holds anything but the next piece.
   */
  verify({ scans, blocks }: Pick<ArchiveReply, 'scans' | 'blocks'>): Piece | undefined {
    if (scans.length + blocks.length === 0) return undefined;
    if (this.position.nextKey !== undefined) {
      demand(blocks.length === 0, 'blocks came in place of rows');
      return this.#verifyRows(scans);
    }
    demand(scans.length === 0, 'rows came in place of blocks');
    return this.withBlocks(verifyBlocksDown(this.cluster, this.#nextBlock, blocks));
  }

  withBlocks(blocks: readonly VerifiedBlock[]): Piece {
    const lowestBlock = itemAt(blocks, blocks.length - 1).header;
    return { rows: [], blocks, next: this.#at({ nextKey: undefined, lowestBlock }) };
  }

  #verifyRows(scans: readonly ReadReply[]): Piece {
    const rows: Leaf[] = [];
    let { nextKey } = this.position;
    for (const scan of scans) {
      // A full scan may happen to show that its last row is the state's, which its sender did not know.
      if (nextKey === undefined) break;
      const page = verifyScan(this.snapshot, scanFrom(nextKey), scan);
      page.rows.forEach((row, index) =>
        rows.push(createLeaf(row, toByteString(itemAt(scan.values, index)))),
      );
      nextKey = page.isComplete ? undefined : successor(itemAt(rows, rows.length - 1).key);
    }
    return { rows, blocks: [], next: this.#at({ nextKey, lowestBlock: undefined }) };
  }

  get #nextBlock(): Pick<Header, 'height' | 'hash'> {
    const { lowestBlock } = this.position;
    return lowestBlock === undefined ? this.snapshot : parentOf(lowestBlock);
  }

  #at(position: Position): SnapshotCursor {
    return new SnapshotCursor(this.cluster, this.snapshot, position);
  }
}
