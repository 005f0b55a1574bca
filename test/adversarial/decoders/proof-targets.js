// Proofs that a client keeps or follows: files for `verify`, pages of the feed, cursors and ids.

import assert from 'node:assert/strict';
import { cursorAt, parseCursor } from '../../../dist/client/cursor.js';
import { parseTransactionId } from '../../../dist/client/outcome.js';
import { verifyCertification } from '../../../dist/client/proofs/certification.js';
import { verifyFeed } from '../../../dist/client/protocol/feed-proof.js';
import { FeedReply } from '../../../dist/client/protocol/generated/wire.js';
import { verify as verifyWithPaths } from '../../../dist/client/verify-with-paths.js';
import { verify } from '../../../dist/client/verify.js';
import { decodeOrReject } from '../../../dist/crypto/assert.js';
import { toBytes, toHex } from '../../../dist/crypto/bytes.js';
import { MemoryCluster, cluster } from '../../support/memory/cluster.js';
import { SplitCluster } from '../../support/memory/partitions.js';
import { encodesAgain, isGenuine, isInvalidInput, isVerificationError } from './expectations.js';

const world = await new MemoryCluster().start();
const db = world.connect();
await world.run(Promise.all(['a', 'c', 'e'].map((key) => db.put(key, key))));
const commit = await world.run(db.put('c', 'again'));
const files = await world.run(
  Promise.all([commit.receipt(), db.prove({ keys: ['b', 'c'] }), db.prove({ scan: { gt: 'a' } })]),
);

const split = await new SplitCluster(['h'], { nodes: 1 }).start();
const across = split.connect();
const global = await split.run(
  across.transact((tx) => ['a', 'z'].forEach((key) => tx.put(key, key))),
);
const splitFiles = await split.run(
  Promise.all([global.receipt(), across.prove({ keys: ['a', 'y'] }), across.prove({ scan: {} })]),
);

const isOneOf = (all) => (claims) =>
  // A splice of two samples may be all of the other.
  assert.deepEqual(
    { ...claims, proof: 0 },
    { ...all.find(({ kind }) => kind === claims.kind), proof: 0 },
  );

const RANGE = { gte: '\x01b', lt: '\x01d' };
const QUERY = { start: 1, end: commit.height, ranges: [RANGE], inFull: true };
export const feedRequest = {
  ...QUERY,
  ranges: [{ gte: toBytes(RANGE.gte), lt: toBytes(RANGE.lt) }],
};
const { feed } = await world.run(world.session().ranking.best()[0].request({ feed: feedRequest }));

const textOf = (bytes) => Buffer.from(bytes).toString();

export const proofTargets = [
  {
    name: 'a receipt or a read proof',
    covers: [verify, verifyWithPaths, verifyCertification],
    samples: files.map((file) => Buffer.from(JSON.stringify(file))),
    open: (bytes) => (bytes.length % 2 ? verify : verifyWithPaths)(bytes, cluster.file),
    isRejection: ({ code }) => code === 'BAD_PROOF',
    check: isOneOf(files),
    runs: 25,
  },
  {
    name: 'a receipt or a read proof across partitions',
    covers: [],
    samples: splitFiles.map((file) => Buffer.from(JSON.stringify(file))),
    open: (bytes) => verify(bytes, split.cluster.file),
    isRejection: ({ code }) => code === 'BAD_PROOF',
    check: isOneOf(splitFiles),
    runs: 15,
  },
  {
    name: 'a page of the feed',
    covers: [verifyFeed],
    samples: [FeedReply.encode(feed)],
    open: (bytes) => verifyFeed(cluster, QUERY, decodeOrReject(FeedReply, bytes)),
    isRejection: isVerificationError,
    check: isGenuine,
  },
  {
    name: 'a position in the feed',
    covers: [parseCursor],
    samples: [cursorAt(7), cursorAt(7, 80, 9)].map((cursor) => Buffer.from(cursor)),
    open: (bytes) => Object.values(parseCursor(textOf(bytes))).filter(Number.isFinite),
    isRejection: isInvalidInput,
    check: encodesAgain((numbers) => Buffer.from(cursorAt(...numbers))),
  },
  {
    name: "a transaction's id",
    covers: [parseTransactionId],
    samples: [Buffer.from(commit.id)],
    open: (bytes) => parseTransactionId(textOf(bytes)),
    isRejection: isInvalidInput,
    check: (id, { bytes }) => assert.equal(toHex(id), textOf(bytes).toLowerCase()),
  },
];
