/** The unit of agreement: opaque payloads, and the time at which the leader proposed them. */

import { batchDigest, payloadId } from '../crypto/batch-digest.js';
import type { Bytes } from '../crypto/bytes.js';
import type { Hash } from '../crypto/hash.js';

export { payloadId };

export interface Batch {
  readonly timeMs: number;
  readonly payloads: Bytes[];
  readonly payloadIds: readonly Hash[];
  readonly digest: Hash;
}

export function createBatch(
  timeMs: number,
  payloads: Bytes[],
  payloadIds = payloads.map(payloadId),
): Batch {
  return { timeMs, payloads, payloadIds, digest: batchDigest(timeMs, payloadIds) };
}

export function batchBytes({ payloads }: Pick<Batch, 'payloads'>): number {
  return payloads.reduce((sum, payload) => sum + payload.length, 0);
}

/** The null request of section 4.4, which fills a gap that a view change finds. */
export const NULL_BATCH = createBatch(0, []);
