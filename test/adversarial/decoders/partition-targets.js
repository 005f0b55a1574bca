// What passes between partitions, and what a client takes from several.

import assert from 'node:assert/strict';
import { formatPlace, parsePlace } from '../../../dist/client/partitions/cursor.js';
import { ReadReply } from '../../../dist/client/protocol/generated/wire.js';
import { verifyHolds } from '../../../dist/client/protocol/partitions/holds.js';
import { verifyLetters } from '../../../dist/client/protocol/partitions/mail.js';
import { decodeOrReject } from '../../../dist/crypto/assert.js';
import { toBytes } from '../../../dist/crypto/bytes.js';
import { put } from '../../node/fixtures.js';
import { SplitStage } from '../../node/ledger/partitions/stage.js';
import { isInvalidInput, isVerificationError } from './expectations.js';

const stage = new SplitStage();
for (const name of 'bd')
  stage.order(0, stage.transaction({ writes: [put(name, ''), put('z', '')] }));
const [{ chain }] = stage.ledgers;
export const delivery = stage.delivery(0, 1);

const openLetters = (bytes) =>
  verifyLetters(stage.cluster, 1, 1, decodeOrReject(ReadReply, bytes)).letters;
const idsIn = (letters) =>
  letters.flatMap(({ votes }) => votes.map(({ id }) => Buffer.from(id).toString('hex')));
const genuine = idsIn(openLetters(delivery.letters));

const holdTarget = (name, request, held) => ({
  name,
  covers: [verifyHolds],
  samples: [ReadReply.encode(chain.read(request))],
  open: (bytes) =>
    verifyHolds(stage.cluster, chain.last, request, decodeOrReject(ReadReply, bytes)),
  isRejection: isVerificationError,
  check: (found) => assert.deepEqual(found, held),
});
const scan = { gte: toBytes('\x01c'), lt: toBytes('\x01e'), reverse: false, limit: 5 };

export const partitionTargets = [
  {
    name: "another partition's letters",
    covers: [verifyLetters],
    samples: [delivery.letters],
    open: openLetters,
    isRejection: isVerificationError,
    check: (letters) => assert.deepEqual(idsIn(letters), genuine.slice(0, letters.length)),
  },
  holdTarget('the holds on some keys', { keys: ['\x01a', '\x01b'].map(toBytes) }, ['\x01b']),
  holdTarget('the holds in a range', { keys: [], scan }, ['\x01c']),
  {
    name: 'a place in several partitions',
    covers: [parsePlace],
    samples: ['c2.1800.r4.a7_12-30-2', 'c2.5.s1.3_4'].map((cursor) => Buffer.from(cursor)),
    open: (bytes) => formatPlace(parsePlace(Buffer.from(bytes).toString(), 2)),
    isRejection: isInvalidInput,
    check: (cursor, { bytes }) =>
      assert.deepEqual(parsePlace(cursor, 2), parsePlace(Buffer.from(bytes).toString(), 2)),
  },
];
