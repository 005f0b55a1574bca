/** How requests are measured against quotas. */

import type { Request } from './contract.js';
import { BATCH_PAYLOADS_MAX, type BatchLimits, type Quota } from './settings.js';

/** A running total of requests. */
export class Load implements Quota {
  count = 0;
  bytes = 0;
  work = 0;

  /** One request alone always has room. */
  hasRoomFor(request: Request, quota: Quota): boolean {
    return this.count === 0 || this.staysWithin(quota, request);
  }

  staysWithin(quota: Quota, { payload, work }: Request): boolean {
    return (
      this.count < quota.count &&
      this.bytes + payload.length <= quota.bytes &&
      this.work + work <= quota.work
    );
  }

  isBelow(quota: Quota): boolean {
    return this.count < quota.count && this.bytes < quota.bytes && this.work < quota.work;
  }

  roomLeftIn({ count, bytes, work }: Quota): Quota {
    return { count: count - this.count, bytes: bytes - this.bytes, work: work - this.work };
  }

  add({ payload, work }: Request, times: 1 | -1 = 1): void {
    this.count += times;
    this.bytes += times * payload.length;
    this.work += times * work;
  }
}

/** The part of a batch that a request takes, by whichever limit it comes nearest to. */
export function shareOfBatch({ payload, work }: Request, limits: BatchLimits): number {
  return Math.max(
    1 / BATCH_PAYLOADS_MAX,
    payload.length / limits.batchBytesMax,
    work / limits.batchWorkMax,
  );
}
