/** The cursor's pieces at their smallest, one scan or one block, so that a fault has an exact place. */

import type { ArchiveReply, ReadReply, WholeBlock } from '../../client/protocol/generated/wire.js';
import { VerificationError, assert, demand } from '../../crypto/assert.js';
import type { Piece, SnapshotCursor } from '../../node/archive/snapshot-cursor.js';

export type Part = { readonly rows: ReadReply } | { readonly block: WholeBlock };

export interface CheckedPart extends Piece {
  /** With nothing in it that the check passed over. */
  readonly part: Part;
}

export class FalseBlock extends VerificationError {
  constructor(
    readonly height: number,
    readonly reason: string,
  ) {
    super(`block ${height}: ${reason}`);
  }
}

/** Names the block in whatever `check` finds wanting. */
export function atBlock<Result>(height: number, check: () => Result): Result {
  try {
    return check();
  } catch (error) {
    throw error instanceof VerificationError ? new FalseBlock(height, error.message) : error;
  }
}

/** @throws VerificationError unless it is the part that `cursor` expects next. */
export function checkPart(cursor: SnapshotCursor, part: Part): CheckedPart {
  const { request } = cursor;
  demand(request !== undefined, 'there is more after the first block');
  const reply =
    'rows' in part ? { scans: [part.rows], blocks: [] } : { scans: [], blocks: [part.block] };
  const piece = request.blocks
    ? atBlock(request.blocks.start, () => cursor.verify(reply))
    : cursor.verify(reply);
  assert(piece !== undefined, 'a part is not empty');
  if ('block' in part) return { ...piece, part };
  const { shape, hidden, leaves, values } = part.rows;
  const rows = { shape, hidden, leaves, values: values.slice(0, piece.rows.length), logStart: 0 };
  return { ...piece, part: { rows } };
}

/** @throws VerificationError unless the reply is empty, or holds the parts that come next. */
export function checkReply(start: SnapshotCursor, { scans, blocks }: ArchiveReply): CheckedPart[] {
  const checked: CheckedPart[] = [];
  let cursor = start;
  for (const part of [...scans.map((rows) => ({ rows })), ...blocks.map((block) => ({ block }))]) {
    const piece = checkPart(cursor, part);
    checked.push(piece);
    cursor = piece.next;
    // A correct node may send one scan more than it takes to show that the rows have ended.
    if ('rows' in part && cursor.position.nextKey === undefined) break;
  }
  return checked;
}

/** Of the blocks that the cursor has passed. Without any, it is one above the snapshot. */
export function firstBlockOf({ position, snapshot }: SnapshotCursor): number {
  return position.lowestBlock?.height ?? snapshot.height + 1;
}
