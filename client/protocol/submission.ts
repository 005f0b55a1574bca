/** One signature over all the transactions that a client has ready. */

import { decodeCanonical, demand, unlessRejected } from '../../crypto/assert.js';
import { type Bytes, toBytes, toByteString } from '../../crypto/bytes.js';
import type { Group } from '../../crypto/certificate.js';
import { type Hash, Tag, hashFields } from '../../crypto/hash.js';
import { type PublicKey, type Signer, isSignedBy } from '../../crypto/signature.js';
import { SubmissionBody } from './generated/ledger.js';
import { SUBMISSION_BYTES_MAX, WORK_MAX } from './limits.js';
import {
  type Transaction,
  type TransactionFields,
  type TransactionId,
  decodeTransaction,
  encodeTransaction,
  transactionId,
  workOf,
} from './transaction.js';

type Destination = Pick<Group, 'clusterId' | 'partition'>;

/** A submission that is well formed and whose signature is valid. */
export interface Submission {
  readonly signer: PublicKey;
  readonly transactions: readonly Transaction[];
  readonly work: number;
}

/** Names no epoch, so that a transaction in flight outlives a change of members. */
function statement({ clusterId, partition }: Destination, ids: readonly TransactionId[]): Hash {
  return hashFields(Tag.submission, [clusterId, partition, ...ids]);
}

export function signSubmission(
  destination: Destination,
  signer: Signer,
  transactions: readonly TransactionFields[],
): { payload: Bytes; ids: TransactionId[]; bodies: Bytes[] } {
  const ids: TransactionId[] = [];
  const bodies = transactions.map((transaction) => {
    const body = encodeTransaction(transaction);
    ids.push(transactionId(transaction.expiryMs, body));
    return body;
  });
  const payload = SubmissionBody.encode({
    signer: toBytes(signer.publicKey),
    transactions: bodies,
    signature: signer.sign(statement(destination, ids)),
  });
  return { payload, ids, bodies };
}

/** @throws VerificationError if the payload is malformed, too large or not validly signed. */
export function verifySubmission(destination: Destination, payload: Bytes): Submission {
  demand(payload.length <= SUBMISSION_BYTES_MAX, 'a submission is too large');
  const body = decodeCanonical(SubmissionBody, payload, 'a submission');
  demand(body.transactions.length > 0, 'a submission is empty');
  const signer = toByteString(body.signer);
  let work = 0;
  const transactions = body.transactions.map((bytes) => {
    const transaction = decodeTransaction(bytes);
    demand(transaction.signer === signer, 'a transaction names another signer');
    work += workOf(transaction);
    demand(work <= WORK_MAX, 'a submission touches too many keys');
    return transaction;
  });
  const ids = transactions.map(({ id }) => id);
  demand(isSignedBy(signer, statement(destination, ids), body.signature), 'a signature is invalid');
  return { signer, transactions, work };
}

/** Undefined for each payload that is malformed or badly signed. A faulty leader may order such. */
export function* submissionsIn(
  destination: Destination,
  payloads: readonly Bytes[],
): Generator<Submission | undefined> {
  for (const payload of payloads)
    yield unlessRejected(() => verifySubmission(destination, payload));
}
