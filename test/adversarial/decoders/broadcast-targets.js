// What members send each other, and what each keeps in its log.

import { createBatch } from '../../../dist/bft-broadcast/batch.js';
import {
  decodeMessage,
  decodeRecord,
  encodeMessage,
  encodeRecord,
} from '../../../dist/bft-broadcast/codec.js';
import { group } from '../../client/protocol/fixtures.js';
import { encodesAgain, isVerificationError } from './expectations.js';

const signature = new Uint8Array(64).fill(7);
const certificate = [0, 1, 3].map((member) => ({ member, signature }));
const batch = createBatch(1_800_000_000_000, [Uint8Array.of(1, 2, 3), Uint8Array.of(4)]);
const assignment = { view: 2, sequence: 300, digest: batch.digest };
const execution = { sequence: 296, batchDigest: batch.digest, result: 'r'.repeat(32) };
const checkpoint = { ...execution, certificate };
const proof = { ...assignment, certificate };
const change = { type: 'viewChange', view: 3, member: 1, checkpoint, prepared: [proof], signature };
const flags = { isVoter: true, isActive: true, suspects: true, isStuck: true, wantsReply: true };

export const MESSAGES = [
  { type: 'prePrepare', view: 2, sequence: 300, batch, signature },
  { type: 'prepare', ...assignment, signature },
  { type: 'commit', ...assignment },
  { type: 'attestation', ...execution, signature },
  { type: 'stable', checkpoint },
  change,
  { type: 'newView', view: 3, viewChanges: [change, { ...change, member: 2 }], signature },
  {
    type: 'status',
    epoch: 0,
    view: 2,
    wantedView: 3,
    agreedView: 3,
    stable: 296,
    accepted: 300,
    certified: 299,
    ...flags,
  },
  { type: 'relay', payload: Uint8Array.of(1, 2, 3), isOverdue: true },
  { type: 'fetchBatch', sequence: 300, digest: batch.digest },
  { type: 'fetchedBatch', sequence: 300, batch },
  { type: 'fetchBlocks', from: 290 },
  {
    type: 'fetchedBlocks',
    blocks: [{ sequence: 296, batch, result: execution.result, certificate }],
  },
  { type: 'host', payload: Uint8Array.of(1, 2, 3) },
];
const KEPT = ['prePrepare', 'prepare', 'stable', 'viewChange', 'newView'];
const RECORDS = [
  { type: 'prepared', proof },
  ...MESSAGES.filter(({ type }) => KEPT.includes(type)),
];

function targetOf(name, items, encode, decode) {
  return {
    name,
    covers: [decode],
    samples: items.map((item) => encode(group, item)),
    open: (bytes) => decode(group, bytes),
    isRejection: isVerificationError,
    // A status may be of any epoch.
    check: encodesAgain((item) => encode({ ...group, epoch: item.epoch ?? 0 }, item)),
  };
}

export const broadcastTargets = [
  targetOf('a message between members', MESSAGES, encodeMessage, decodeMessage),
  targetOf('a log record', RECORDS, encodeRecord, decodeRecord),
];
