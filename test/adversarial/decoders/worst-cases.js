// A program that gives each decoder the costliest inputs that we know of, at the largest size that
// can reach it, and prints what became of each. It is run with a small heap.

import { decodeMessage } from '../../../dist/bft-broadcast/codec.js';
import { MESSAGE_BYTES_MAX } from '../../../dist/bft-broadcast/settings.js';
import { parseAddress } from '../../../dist/client/protocol/address.js';
import { parseCluster } from '../../../dist/client/protocol/cluster.js';
import {
  REPLY_BYTES_MAX,
  REQUEST_BYTES_MAX,
  SUBMISSION_BYTES_MAX,
} from '../../../dist/client/protocol/limits.js';
import { verifyOutcome } from '../../../dist/client/protocol/outcome.js';
import { verifyKeys } from '../../../dist/client/protocol/read-proof.js';
import { verifySubmission } from '../../../dist/client/protocol/submission.js';
import { cluster } from '../../node/fixtures.js';
import { HungUp, receive, serve } from './connection-targets.js';
import { isInvalidInput, isVerificationError } from './expectations.js';
import { KEYS, ids, snapshot } from './ledger.js';
import { field, nestedGroups, repeated } from './protobuf.js';

const TEXT_LENGTH = 2 ** 20;
const REPLY_ID = Buffer.from([8, 1]);

/** As many as fit, with room for an envelope. */
const filling = (bytesMax, bytes) => repeated(bytes, (bytesMax - 64) / bytes.length);
const empties = (number, count) => repeated(field(number), count);
const message = (bytes) => decodeMessage(cluster.group, bytes);

/** Every list at its limit, with two bytes for each of 320,000 signatures. */
function hollowNewView() {
  const prepared = field(4, field(3, Buffer.alloc(32)), empties(4, 100));
  return field(9, repeated(field(2, repeated(prepared, 32)), 100));
}

/** One path as long as a reply can make it: 36 bytes for each level. */
function deepestProof() {
  const levels = Math.floor(REPLY_BYTES_MAX / 36) - 1;
  const shape = Buffer.concat([Buffer.alloc(2 * levels), repeated(Buffer.of(0, 2), levels - 1)]);
  return { shape, hidden: Buffer.alloc(32 * levels), leaves: [], values: [] };
}

const CASES = {
  'a hollow new-view': () => message(hollowNewView()),
  'hollow new-views, each replacing the last': () =>
    message(filling(MESSAGE_BYTES_MAX, hollowNewView())),
  'a message of nested groups': () => message(nestedGroups(MESSAGE_BYTES_MAX / 4)),
  'hollow reads, each replacing the last': () =>
    serve(filling(REQUEST_BYTES_MAX, field(4, empties(3, 1000)))),
  'hollow outcomes, each replacing the last': () => {
    const outcomes = field(5, repeated(field(1, empties(2, 100)), 1000));
    return receive(Buffer.concat([REPLY_ID, filling(REPLY_BYTES_MAX, outcomes)]));
  },
  'a submission of hollow transactions': () => {
    const transaction = field(2, empties(4, 10_000), empties(5, 10_000), empties(6, 10_000));
    return verifySubmission(cluster.group, filling(SUBMISSION_BYTES_MAX, transaction));
  },
  'the deepest tree proof': () => verifyKeys(snapshot, KEYS, deepestProof()),
  'the longest list proof': () => {
    const proof = { outcome: Buffer.alloc(0), index: 0, path: Buffer.alloc(REPLY_BYTES_MAX) };
    return verifyOutcome(ids[0], snapshot, proof);
  },
  'a cluster file of nested lists': () =>
    parseCluster('['.repeat(TEXT_LENGTH / 8) + ']'.repeat(TEXT_LENGTH / 8), 'cluster.json'),
  'an address of colons': () => parseAddress(':1'.repeat(TEXT_LENGTH / 2)),
  'an address of dots': () => parseAddress(`${'a.'.repeat(TEXT_LENGTH / 2)}:1`),
};

const fates = {};
for (const [name, attempt] of Object.entries(CASES)) {
  try {
    await attempt();
    fates[name] = 'accepted';
  } catch (error) {
    const isClean = isVerificationError(error) || isInvalidInput(error) || error instanceof HungUp;
    fates[name] = isClean ? 'rejected' : String(error);
  }
}
console.log(JSON.stringify(fates));
