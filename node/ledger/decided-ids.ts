/**
 * The transactions that have an outcome and have not yet expired. With the expiry, this is what
 * makes each run exactly once: a resend finds either its id here or its time gone.
 */

import type { Header } from '../../client/protocol/header.js';
import { LIFETIME_MS_MAX, BLOCK_OUTCOMES_MAX } from '../../client/protocol/limits.js';
import { type TransactionId, expiryOf } from '../../client/protocol/transaction.js';

const BUCKET_MS = 1000;

/** PBFT's window, in which the others may need this node's word for a checkpoint. */
const RECENT_BLOCKS = 32;

/** A transaction that has not expired by `snapshot` was decided at most one lifetime before it. */
export function mayHoldLiveIds(snapshot: Header, block: Header): boolean {
  return block.timeMs + LIFETIME_MS_MAX >= snapshot.timeMs;
}

/** Whether a node needs this block, beside the state, to go on from `snapshot`. */
export function isNeededFor(snapshot: Header, block: Header): boolean {
  return mayHoldLiveIds(snapshot, block) || block.height + RECENT_BLOCKS > snapshot.height;
}

/** Where an outcome is. */
export interface Place {
  readonly height: number;
  readonly index: number;
}

export class DecidedIds {
  /** By time of expiry, so that they can be dropped in bulk. A place is packed into one number. */
  readonly #buckets = new Map<number, Map<TransactionId, number>>();

  find(id: TransactionId): Place | undefined {
    const packed = this.#buckets.get(bucketOf(expiryOf(id)))?.get(id);
    return packed === undefined
      ? undefined
      : { height: Math.floor(packed / BLOCK_OUTCOMES_MAX), index: packed % BLOCK_OUTCOMES_MAX };
  }

  add(id: TransactionId, { height, index }: Place): void {
    const bucket = bucketOf(expiryOf(id));
    let ids = this.#buckets.get(bucket);
    if (ids === undefined) this.#buckets.set(bucket, (ids = new Map<TransactionId, number>()));
    ids.set(id, height * BLOCK_OUTCOMES_MAX + index);
  }

  forgetExpired(ledgerTimeMs: number): void {
    const oldestLive = bucketOf(ledgerTimeMs);
    for (const bucket of this.#buckets.keys())
      if (bucket < oldestLive) this.#buckets.delete(bucket);
  }
}

function bucketOf(timeMs: number): number {
  return Math.floor(timeMs / BUCKET_MS);
}
