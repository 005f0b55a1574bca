/**
 * Checks a page of the feed: all that consecutive blocks wrote to some ranges of keys.
 *
 * A header commits to its block's writes as a list in order of key. So a run of neighbours in that
 * list, from one below a range to one above it, holds every write to the range.
 */

import { demand } from '../../crypto/assert.js';
import { type ByteString, EMPTY, slice, toByteString } from '../../crypto/bytes.js';
import { areInList, listLeafHash, splitHashes } from '../../crypto/merkle-list.js';
import { type Entry, type KeyRange, leafHash } from '../../crypto/tree/nodes.js';
import { type Cluster, clusterAt } from './cluster.js';
import { SALT_BYTES, valueDigest } from './digest.js';
import type { FeedBlock, FeedReply, FeedWrite } from './generated/wire.js';
import { type Header, type Snapshot, decodeHeader, verifySnapshot } from './header.js';
import { decodeOutcome } from './outcome.js';
import { type TransactionId, decodeEntry } from './transaction.js';

export interface FeedQuery {
  readonly start: number;
  /** The last block that is wanted, or Infinity. */
  readonly end: number;
  /** In rising order, with no overlap. */
  readonly ranges: readonly KeyRange[];
  /** With the values, and the ids of the transactions. */
  readonly inFull: boolean;
}

/** The paper's CT entry. That of a delete has an empty digest. */
export interface LoggedWrite extends Entry {
  /** Its place among all of its block's writes. */
  readonly index: number;
  /** Undefined for a delete, and unless it was asked for. */
  readonly value: ByteString | undefined;
}

export interface LoggedBlock {
  readonly header: Header;
  /** By key, and then by version. */
  readonly writes: readonly LoggedWrite[];
  /** By version, if they were asked for. */
  readonly ids: ReadonlyMap<number, TransactionId>;
}

export interface FeedPage {
  readonly blocks: readonly LoggedBlock[];
  /** The last of them. */
  readonly last: Snapshot;
}

/** @throws VerificationError unless these are the first blocks of the query, with no write left out. */
export function verifyFeed(cluster: Cluster, query: FeedQuery, reply: FeedReply): FeedPage {
  const { blocks, certificate } = reply;
  const [top, height] = [blocks.at(-1), query.start + blocks.length - 1];
  demand(top !== undefined, 'a page of the feed has no block');
  demand(height <= query.end, 'a page of the feed goes on beyond its end');
  const last = verifySnapshot(clusterAt(cluster, height), { header: top.header, certificate });
  demand(last.height === height, 'a page of the feed has other blocks than were asked for');

  let expected = last.hash;
  const downwards = blocks.toReversed().map((block, depth) => {
    const header = decodeHeader(clusterAt(cluster, height - depth).group, block.header);
    demand(header.hash === expected, 'a block is not the parent of the one after it');
    expected = header.parent;
    const writes = writesIn(header, block, query);
    return { header, writes, ids: idsOf(query.inFull ? writes : [], header, block) };
  });
  return { blocks: downwards.reverse(), last };
}

function writesIn(header: Header, block: FeedBlock, { ranges, inFull }: FeedQuery): LoggedWrite[] {
  const shown = block.writes.map(decodeWrite);
  const leaves = shown.map((write) => [write.index, listLeafHash(leafHash(write))] as const);
  demand(
    areInList(leaves, splitHashes(block.writesPath), header.writes),
    'a write is not in the certified block',
  );

  const writes: LoggedWrite[] = [];
  let place = 0;
  for (const { gte, lt } of ranges) {
    while ((shown[place]?.key ?? gte) < gte) place++;
    for (; ; place++) {
      const write = shown[place];
      const followsOn =
        (write?.index ?? header.writes.size) === (shown[place - 1]?.index ?? -1) + 1;
      demand(followsOn, 'it left a write out of the feed');
      if (write === undefined || write.key >= lt) break;
      demand(!inFull || write.digest === EMPTY || write.value !== undefined, 'a value is missing');
      writes.push(write);
    }
  }
  return writes;
}

function decodeWrite(write: FeedWrite): LoggedWrite {
  const { key, version, digest } = decodeEntry(write);
  const { index, value: salted } = write;
  if (salted.length === 0) return { index, key, version, digest, value: undefined };
  demand(digest === EMPTY, 'a write has both a value and a digest');
  const value = slice(toByteString(salted), SALT_BYTES);
  return { index, key, version, digest: valueDigest(salted), value };
}

function idsOf(
  writes: readonly LoggedWrite[],
  header: Header,
  { outcomes, outcomesPath }: FeedBlock,
): Map<number, TransactionId> {
  const leaves = outcomes.map(({ index, outcome }) => [index, listLeafHash(outcome)] as const);
  demand(
    areInList(leaves, splitHashes(outcomesPath), header.outcomes),
    'an outcome is not in the certified block',
  );
  const ids = new Map(
    outcomes.map(({ outcome }) => decodeOutcome(outcome)).map(({ version, id }) => [version, id]),
  );
  demand(
    writes.every(({ version }) => ids.has(version)),
    'a write comes without its transaction',
  );
  return ids;
}
