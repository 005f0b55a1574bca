/** Finds values by their digests, whichever snapshots they were in. */

import { REPLY_VALUE_BYTES } from '../../client/protocol/limits.js';
import { type Bytes, toBytes } from '../../crypto/bytes.js';
import { firstWhere } from '../../crypto/search.js';
import type { Entry, Leaf } from '../../crypto/tree/nodes.js';
import type { StoredChain } from '../stored-chain.js';

/** Keeps one answer to some tens of milliseconds. A block counts for so many writes. */
const WRITES_SEARCHED = 10_000;
const BLOCK_COST = 100;
const BYTES_PER_WRITE = 500;

/** Those of the first entries. It stops at one that is not here, or once it has found or done enough. */
export function findValues(chain: StoredChain, entries: readonly Entry[]): Bytes[] {
  const { states, blocks, last } = chain;
  const newest = states.at(last.height);
  /** By digest, the writes of the blocks that were searched. */
  const written = new Map<string, Leaf>();
  let cost = 0;

  /** For a value that was overwritten before any flush gave it a record. */
  function findInBlocks({ version, digest }: Entry): Leaf | undefined {
    const { firstBlock } = blocks.tip;
    if (written.has(digest) || cost >= WRITES_SEARCHED || firstBlock > last.height)
      return written.get(digest);
    const hasReached = (height: number): boolean =>
      blocks.head(height).header.lastVersion >= version;
    cost += BLOCK_COST;
    for (const write of blocks.writes(firstWhere(firstBlock, last.height, hasReached))) {
      written.set(write.digest, write);
      cost += 1 + (write.value?.length ?? 0) / BYTES_PER_WRITE;
    }
    return written.get(digest);
  }

  const valueOf = (leaf: Leaf | undefined, { digest }: Entry): Bytes | undefined =>
    leaf?.digest === digest && leaf.value !== undefined ? toBytes(leaf.value) : undefined;

  const values: Bytes[] = [];
  let bytes = 0;
  for (const entry of entries) {
    const value =
      states.findValue(entry) ??
      valueOf(newest.get(entry.key), entry) ??
      valueOf(findInBlocks(entry), entry);
    if (value === undefined) break;
    values.push(value);
    if ((bytes += value.length) >= REPLY_VALUE_BYTES) break;
  }
  return values;
}
