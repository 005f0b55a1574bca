/** What a transaction must satisfy whatever the state holds: its signer's rights, and the limits. */

import type { Cluster } from '../../client/protocol/cluster.js';
import { Verdict } from '../../client/protocol/generated/ledger.js';
import { isUserKey, isUserRange } from '../../client/protocol/keyspace.js';
import {
  KEY_BYTES_MAX,
  TRANSACTION_BYTES_MAX,
  VALUE_BYTES_MAX,
} from '../../client/protocol/limits.js';
import type { Submission } from '../../client/protocol/submission.js';
import { NONCE_BYTES, type Transaction } from '../../client/protocol/transaction.js';
import { itemAt } from '../../crypto/assert.js';
import { type ByteString, EMPTY, slice } from '../../crypto/bytes.js';
import type { PublicKey } from '../../crypto/signature.js';
import type { Abort } from './certification.js';

/** The genesis names the keys that may read and write. No member's key is among them. */
export function hasAccess(cluster: Cluster, key: PublicKey): boolean {
  return cluster.clients.has(key);
}

/** Whether it is worth ordering. A member has only ever one thing to ask. */
export function maySubmit(cluster: Cluster, { signer, transactions }: Submission): boolean {
  if (hasAccess(cluster, signer)) return true;
  return transactions.length === 1 && maySign(cluster, itemAt(transactions, 0));
}

function maySign(cluster: Cluster, transaction: Transaction): boolean {
  const { signer, isRejoin, reads, ranges, writes } = transaction;
  if (!isRejoin) return hasAccess(cluster, signer);
  return (
    cluster.group.members.includes(signer) && reads.length + ranges.length + writes.length === 0
  );
}

export function checkRules(cluster: Cluster, transaction: Transaction): Abort | undefined {
  if (!maySign(cluster, transaction)) return { verdict: Verdict.unauthorized, cause: EMPTY };
  const cause = findInvalid(transaction);
  return cause === undefined
    ? undefined
    : { verdict: Verdict.invalid, cause: slice(cause, 0, 1 + KEY_BYTES_MAX) };
}

/** The key at fault, or the empty string if it is the transaction as a whole. */
function findInvalid({
  nonce,
  encodedBytes,
  reads,
  ranges,
  writes,
}: Transaction): ByteString | undefined {
  if (nonce.length !== NONCE_BYTES || encodedBytes > TRANSACTION_BYTES_MAX) return EMPTY;
  return (
    findMisplaced(reads) ??
    findMisplaced(writes) ??
    ranges.find((range) => !isUserRange(range))?.gte ??
    writes.find(({ value }) => value !== undefined && value.length > VALUE_BYTES_MAX)?.key
  );
}

function findMisplaced(items: readonly { key: ByteString }[]): ByteString | undefined {
  return items.find(({ key }, index) => !isUserKey(key) || key <= (items[index - 1]?.key ?? EMPTY))
    ?.key;
}
