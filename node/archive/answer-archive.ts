/** Hands out the ledger itself, a bounded piece at a time. */

import type {
  ArchiveReply,
  ArchiveRequest,
  BlocksRequest,
  ReadReply,
  RowsRequest,
  WholeBlock,
} from '../../client/protocol/generated/wire.js';
import { successor, toByteString } from '../../crypto/bytes.js';
import type { Chain } from '../chain.js';
import { answerScan } from '../ledger/answer-read.js';
import { scanFrom } from './snapshot-cursor.js';
import { bytesOf } from './whole-block.js';

/** The schema repeats the first two. All keep an answer to some tens of milliseconds. */
const SCANS_MAX = 2;
const BLOCKS_MAX = 128;
/** The first block goes whatever its size. */
const BLOCK_BYTES_MAX = 2 ** 20;
const BLOCK_ITEMS_MAX = 5000;

export function answerArchive(chain: Chain, { rows, blocks }: ArchiveRequest): ArchiveReply {
  const { firstBlock, firstSnapshot } = chain.blocks.tip;
  return {
    newest: chain.newestCertified(),
    firstBlock,
    firstSnapshot,
    scans: rows ? scansFor(chain, rows) : [],
    blocks: blocks && !rows ? blocksFor(chain, blocks) : [],
  };
}

function scansFor({ states }: Chain, { height, gte }: RowsRequest): ReadReply[] {
  if (!states.holds(height)) return [];
  const state = states.uncachedAt(height);
  const scans: ReadReply[] = [];
  for (let from = toByteString(gte); scans.length < SCANS_MAX;) {
    const { reply, limitedAt } = answerScan(state, scanFrom(from), (leaf) =>
      states.saltedValueOf(leaf),
    );
    scans.push(reply);
    if (limitedAt === undefined) break;
    from = successor(limitedAt.key);
  }
  return scans;
}

function blocksFor({ blocks }: Chain, { start, end }: BlocksRequest): WholeBlock[] {
  const { firstBlock, certified } = blocks.tip;
  const step = end < start ? -1 : 1;
  const countMax = Math.min(BLOCKS_MAX, Math.abs(end - start) + 1);
  const taken: WholeBlock[] = [];
  let [bytes, items] = [0, 0];
  for (
    let height = start;
    height >= firstBlock && height <= certified && taken.length < countMax;
    height += step
  ) {
    const block = blocks.whole(height);
    bytes += bytesOf(block);
    items += block.outcomes.length + block.writes.length;
    if (taken.length > 0 && (bytes > BLOCK_BYTES_MAX || items > BLOCK_ITEMS_MAX)) break;
    taken.push(block);
  }
  return taken;
}
