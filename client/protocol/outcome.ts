/** What became of a transaction, and the proof of it. */

import { decodeOrReject, demand } from '../../crypto/assert.js';
import { type ByteString, type Bytes, toByteString } from '../../crypto/bytes.js';
import { isInList, listLeafHash, splitHashes } from '../../crypto/merkle-list.js';
import { FieldWriter } from './fields.js';
import { OutcomeBody, Verdict } from './generated/ledger.js';
import type { OutcomeProof } from './generated/wire.js';
import type { Snapshot } from './header.js';
import type { PartitionSet } from './partitions/splits.js';
import { type TransactionId, expiryOf, isTimely } from './transaction.js';

export interface Outcome {
  readonly id: TransactionId;
  readonly verdict: Verdict;
  /** The version of its writes; 0 if it wrote nothing. */
  readonly version: number;
  /** Most often the key, or the start of the range, for which it aborted. The schema has the rest. */
  readonly cause: ByteString;
  /** For an approval: how many more its action needs. */
  readonly approvalsLacking: number;
  /** Set if it is global. */
  readonly partitions?: PartitionSet;
}

/** The schema numbers them in order, from 0. */
export const VERDICTS = Object.values(Verdict).filter((each) => typeof each === 'string');

export function encodeOutcome(outcome: Outcome): Bytes {
  return FieldWriter.encode(outcome, writeOutcome);
}

function writeOutcome(to: FieldWriter, outcome: Outcome): void {
  to.bytes(1, outcome.id);
  to.number(2, VERDICTS.indexOf(outcome.verdict));
  to.number(3, outcome.version);
  to.bytes(4, outcome.cause);
  to.number(5, outcome.approvalsLacking);
  to.number(6, outcome.partitions ?? 0);
}

export function decodeOutcome(bytes: Bytes): Outcome {
  const { id, verdict, version, cause, approvalsLacking, partitions } = decodeOrReject(
    OutcomeBody,
    bytes,
  );
  const outcome = {
    id: toByteString(id),
    verdict,
    version,
    cause: toByteString(cause),
    approvalsLacking,
  };
  return partitions === 0 ? outcome : { ...outcome, partitions };
}

/** @throws VerificationError unless the block of `snapshot` holds this outcome for this very id. */
export function verifyOutcome(id: TransactionId, snapshot: Snapshot, proof: OutcomeProof): Outcome {
  demand(
    isInList(listLeafHash(proof.outcome), proof.index, splitHashes(proof.path), snapshot.outcomes),
    'an outcome is not in the certified block',
  );
  const outcome = decodeOutcome(proof.outcome);
  demand(outcome.id === id, 'an outcome is for another transaction');
  // A global transaction ends when its last vote comes, however late that is.
  const timeMs = outcome.partitions ? Math.min(snapshot.timeMs, expiryOf(id)) : snapshot.timeMs;
  demand(isTimely(expiryOf(id), timeMs), "an outcome is not from its transaction's time");
  return outcome;
}
