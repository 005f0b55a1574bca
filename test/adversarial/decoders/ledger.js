// A small real ledger, which gives genuine records and replies to start from.

import { decodeHeader } from '../../../dist/client/protocol/header.js';
import { verifySubmission } from '../../../dist/client/protocol/submission.js';
import { toBytes } from '../../../dist/crypto/bytes.js';
import { claimStore } from '../../../dist/node/storage/label.js';
import { cluster, members, memoryStore, openChain, put, signed } from '../../node/fixtures.js';

export const HEIGHT = 3;
export const KEYS = ['\x01key10', '\x01key11', '\x01key45', '\x01missing'];
export const SCAN = { gte: '\x01key08', lt: '\x01key12', reverse: false, limit: 10 };
export const keysRequest = { height: HEIGHT, exact: true, keys: KEYS.map(toBytes) };
export const scanRequest = {
  ...keysRequest,
  keys: [],
  scan: { ...SCAN, gte: toBytes(SCAN.gte), lt: toBytes(SCAN.lt) },
};

/** Enough for several pages, with one value that is too large to sit in its page. */
const manyWrites = Array.from({ length: 48 }, (_, index) =>
  put(`key${String(index).padStart(2, '0')}`, index === 45 ? 'v'.repeat(200) : `value ${index}`),
);

export const submission = signed([
  { writes: [put('key10', 'new'), put('key11', undefined)] },
  {
    reads: [{ key: '\x01key10', version: 1, digest: 'd'.repeat(32) }],
    ranges: [{ gte: '\x01a', lt: '\x01b', rows: 2, digest: 'r'.repeat(32) }],
    writes: [put('key12', '')],
  },
  { writes: [put('key13', 'newer')] },
]);
export const ids = verifySubmission(cluster.group, submission).transactions.map(({ id }) => id);

export const store = memoryStore();
await claimStore(store, cluster.group, members[0].publicKey);
/** The first block is flushed to pages, and the others are replayed from their writes. */
const opened = openChain(store, { unflushedBytes: 40_000 });
opened.execute([signed([{ writes: manyWrites }])]);
opened.execute([signed([{ writes: [put('key09', 'later')] }])]);
opened.execute([submission]);
await opened.durable();

export const { chain } = opened;
export const snapshot = decodeHeader(cluster.group, chain.newestCertified().header);
