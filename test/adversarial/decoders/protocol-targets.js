// What clients sign, and the proofs that nodes give them.

import { SubmissionBody } from '../../../dist/client/protocol/generated/ledger.js';
import {
  OutcomeProof,
  ReadReply,
  SignedHeader,
} from '../../../dist/client/protocol/generated/wire.js';
import {
  createHeader,
  decodeHeader,
  verifySnapshot,
} from '../../../dist/client/protocol/header.js';
import {
  decodeOutcome,
  encodeOutcome,
  verifyOutcome,
} from '../../../dist/client/protocol/outcome.js';
import { verifyKeys, verifyScan } from '../../../dist/client/protocol/read-proof.js';
import { verifySubmission } from '../../../dist/client/protocol/submission.js';
import {
  decodeEntry,
  decodeTransaction,
  encodeTransaction,
} from '../../../dist/client/protocol/transaction.js';
import { decodeCanonical, decodeOrReject } from '../../../dist/crypto/assert.js';
import { verifyTreeProof } from '../../../dist/crypto/tree/verify.js';
import { signedHeader, trusted } from '../../client/protocol/fixtures.js';
import { cluster } from '../../node/fixtures.js';
import { assertSame, encodesAgain, isGenuine, isVerificationError } from './expectations.js';
import {
  KEYS,
  SCAN,
  chain,
  ids,
  keysRequest,
  scanRequest,
  snapshot,
  submission,
} from './ledger.js';

const { proofs } = chain.proveOutcomes(ids);
const withoutEncoding = (header) => ({ ...header, bytes: undefined, hash: undefined });

export const protocolTargets = [
  {
    name: 'a transaction',
    covers: [decodeCanonical, decodeTransaction, decodeEntry],
    samples: SubmissionBody.decode(submission).transactions,
    open: decodeTransaction,
    check: (transaction, { bytes }) => assertSame(encodeTransaction(transaction), bytes),
  },
  {
    name: 'a submission',
    covers: [verifySubmission],
    samples: [submission],
    open: (bytes) => verifySubmission(cluster.group, bytes),
  },
  {
    name: 'a header',
    covers: [decodeHeader],
    samples: [snapshot.bytes],
    open: (bytes) => withoutEncoding(decodeHeader(cluster.group, bytes)),
    check: encodesAgain((fields) => createHeader(cluster.group, fields).bytes),
  },
  {
    name: 'a header with its certificate',
    covers: [verifySnapshot, decodeOrReject],
    samples: [SignedHeader.encode(signedHeader({ height: 7, lastVersion: 9 }, [0, 2, 3]))],
    open: (bytes) => verifySnapshot(trusted, decodeOrReject(SignedHeader, bytes)),
  },
  {
    name: 'an outcome',
    covers: [decodeOutcome],
    samples: proofs.map(({ outcome }) => outcome),
    open: decodeOutcome,
    check: encodesAgain(encodeOutcome),
  },
  {
    name: 'an outcome with its list proof',
    covers: [verifyOutcome],
    samples: [OutcomeProof.encode(proofs[1])],
    open: (bytes) => verifyOutcome(ids[1], snapshot, decodeOrReject(OutcomeProof, bytes)),
  },
  {
    name: 'keys with their tree proof',
    covers: [verifyKeys, verifyTreeProof],
    samples: [ReadReply.encode(chain.read(keysRequest))],
    open: (bytes) => verifyKeys(snapshot, KEYS, decodeOrReject(ReadReply, bytes)),
  },
  ...[false, true].map((reverse) => ({
    name: `a ${reverse ? 'backward' : 'forward'} scan with its tree proof`,
    covers: [verifyScan],
    samples: [
      ReadReply.encode(chain.read({ ...scanRequest, scan: { ...scanRequest.scan, reverse } })),
    ],
    open: (bytes) => verifyScan(snapshot, { ...SCAN, reverse }, decodeOrReject(ReadReply, bytes)),
  })),
].map((target) => ({ isRejection: isVerificationError, check: isGenuine, ...target }));
