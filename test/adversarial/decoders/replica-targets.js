// What a replica takes from those that it follows, and from its operator.

import assert from 'node:assert/strict';
import { Reply } from '../../../dist/client/protocol/generated/wire.js';
import { ALL_SPACES } from '../../../dist/client/protocol/keyspace.js';
import { verifyTreeOf } from '../../../dist/client/protocol/read-proof.js';
import { parseSlice } from '../../../dist/client/protocol/replica-list.js';
import {
  verifyCopiedRows,
  verifyFollowed,
  verifyValues,
} from '../../../dist/client/protocol/replication.js';
import { WHOLE, formatSlice } from '../../../dist/client/protocol/slice.js';
import { encodeEntry } from '../../../dist/client/protocol/transaction.js';
import { verifyBlockEffects } from '../../../dist/client/protocol/whole-block.js';
import { decodeOrReject, demand } from '../../../dist/crypto/assert.js';
import { toBytes } from '../../../dist/crypto/bytes.js';
import { ReplicaQuestions } from '../../../dist/node/questions/replica-questions.js';
import { client, cluster } from '../../node/fixtures.js';
import { assertSame, isGenuine, isInvalidInput, isVerificationError } from './expectations.js';
import { HEIGHT, chain, snapshot } from './ledger.js';

const entries = ['\x01key10', '\x01key45'].map((key) => chain.states.at(HEIGHT).get(key));
export const copyRequest = { height: HEIGHT, gte: toBytes(ALL_SPACES.gte), slice: 1, slices: 1 };
export const followRequest = { start: 2, atLeast: HEIGHT };
export const valuesRequest = { entries: entries.map(encodeEntry) };

function targetOf(request, field, verify, rest) {
  const answer = new ReplicaQuestions(chain, assert.fail).from(client.publicKey, request).answer();
  return {
    samples: [Reply.encode(answer)],
    open(bytes) {
      const reply = decodeOrReject(Reply, bytes)[field];
      demand(reply !== undefined, 'it is a reply of another kind');
      return verify(reply);
    },
    isRejection: isVerificationError,
    check: isGenuine,
    ...rest,
  };
}

export const replicaTargets = [
  targetOf(
    { copy: copyRequest },
    'read',
    (reply) => verifyCopiedRows(snapshot, ALL_SPACES.gte, WHOLE, reply),
    { name: 'the rows that a replica copies', covers: [verifyCopiedRows, verifyTreeOf] },
  ),
  targetOf(
    { follow: followRequest },
    'follow',
    (reply) => verifyFollowed(cluster, followRequest, reply),
    { name: 'the blocks that a replica follows', covers: [verifyFollowed, verifyBlockEffects] },
  ),
  targetOf({ values: valuesRequest }, 'values', (reply) => [...verifyValues(entries, reply)], {
    name: 'the values that a replica fetches',
    covers: [verifyValues],
    // The reply may end early.
    check: (values, { genuine }) => assertSame(values, genuine.slice(0, values.length)),
  }),
  {
    name: 'a slice',
    covers: [parseSlice],
    samples: ['2/3', '1/1', 'none'].map((text) => Buffer.from(text)),
    open: (bytes) => parseSlice(Buffer.from(bytes).toString()),
    isRejection: isInvalidInput,
    check(slice, { bytes }) {
      assert.ok(slice.number <= slice.count);
      assertSame(Buffer.from(formatSlice(slice)), bytes);
    },
  },
];
