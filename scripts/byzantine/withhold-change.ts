/** Takes one change out of a page of the feed, and mends the path so that the rest still prove true. */

import { valueDigest } from '../../client/protocol/digest.js';
import type { FeedBlock, FeedReply, FeedWrite } from '../../client/protocol/generated/wire.js';
import { decodeHeader } from '../../client/protocol/header.js';
import { makerOf } from '../../client/protocol/cluster.js';
import { decodeEntry } from '../../client/protocol/transaction.js';
import { itemAt } from '../../crypto/assert.js';
import { EMPTY } from '../../crypto/bytes.js';
import { type Hash, Tag, hashJoined } from '../../crypto/hash.js';
import { joinHashes, listLeafHash, splitHashes } from '../../crypto/merkle-list.js';
import { leafHash } from '../../crypto/tree/nodes.js';
import type { Villain } from './tampering.js';

export function withholdChange({ cluster, report }: Villain, feed: FeedReply): FeedReply {
  const isChange = ({ value }: FeedWrite): boolean => value.length > 0;
  const block = feed.blocks.find(({ writes }) => writes.some(isChange));
  if (block === undefined) return feed;
  const { size } = decodeHeader(makerOf(cluster, block.header).group, block.header).writes;
  const writes = block.writes.toSpliced(block.writes.findIndex(isChange), 1);
  const writesPath = joinHashes(pathWithin(block, size, writes));
  report('withheld a change');
  const blocks = feed.blocks.map((each) =>
    each === block ? { ...each, writes, writesPath } : each,
  );
  return { ...feed, blocks };
}

/** Climbs the genuine proof, picking out the hashes that a proof of fewer writes needs. */
function pathWithin(block: FeedBlock, size: number, kept: readonly FeedWrite[]): Hash[] {
  const genuine = splitHashes(block.writesPath);
  const path: Hash[] = [];
  let known = new Map(block.writes.map((write) => [write.index, hashOf(write)]));
  let shown = new Set(kept.map(({ index }) => index));
  for (let width = size, used = 0; width > 1; width = Math.ceil(width / 2)) {
    for (const index of [...known.keys()])
      if ((index ^ 1) < width && !known.has(index ^ 1))
        known.set(index ^ 1, itemAt(genuine, used++));
    for (const index of shown)
      if ((index ^ 1) < width && !shown.has(index ^ 1)) path.push(known.get(index ^ 1) ?? EMPTY);
    const lefts = [...known].filter(([index]) => index % 2 === 0).sort(([a], [b]) => a - b);
    const level = known;
    known = new Map(
      lefts.map(([index, left]) => {
        const right = level.get(index + 1);
        return [index / 2, right === undefined ? left : hashJoined(Tag.listBranch, left, right)];
      }),
    );
    shown = new Set(Array.from(shown, (index) => index >>> 1));
  }
  return path;
}

function hashOf(write: FeedWrite): Hash {
  const entry = decodeEntry(write);
  const digest = write.value.length > 0 ? valueDigest(write.value) : entry.digest;
  return listLeafHash(leafHash({ ...entry, digest }));
}
