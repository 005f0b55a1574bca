/** A global transaction that has not ended in this partition: the votes that are in, and its part. */

import type { TallyRecord, VoteRecord } from '../../../client/protocol/generated/records.js';
import { LIFETIME_MS_MAX } from '../../../client/protocol/limits.js';
import { type PartitionSet, only } from '../../../client/protocol/partitions/splits.js';
import {
  type Transaction,
  type TransactionId,
  expiryOf,
} from '../../../client/protocol/transaction.js';
import { itemAt } from '../../../crypto/assert.js';
import { NO_BYTES } from '../../../crypto/bytes.js';

/** How long a partition that has heard of a transaction waits for the client to send it (section 5.5). */
export const ABANDON_MS = 3000;
/** How long a transaction waits for those of earlier rounds, before it spoils their global snapshots. */
export const DEFERRAL_MS_MAX = 2000;
/** Upper bounds on the parts of a tally's record: with its key, a vote, and a vote's digest of assets. */
const TALLY_BYTES = 144;
const VOTE_BYTES = 74;
const ASSETS_BYTES = 40;

export class Tally {
  /** Set if the partition has voted for it, and had heard of no vote against. */
  part: Transaction | undefined;
  /** Whether the state has its record. */
  isStored = false;

  constructor(
    readonly id: TransactionId,
    readonly record: TallyRecord,
  ) {}

  static open(id: TransactionId, timeMs: number): Tally {
    return new Tally(id, { votes: [], sinceMs: timeMs, signer: NO_BYTES, weight: 0 });
  }

  get partitions(): PartitionSet {
    return itemAt(this.record.votes, 0).partitions;
  }

  /** It can only rise, until all votes are in. */
  get round(): number {
    return Math.max(...this.record.votes.map(({ round }) => round));
  }

  get isComplete(): boolean {
    return this.record.votes.reduce((set, { voter }) => set | only(voter), 0) === this.partitions;
  }

  /** The most that its record takes in a block. */
  get bytesMax(): number {
    let bytes = TALLY_BYTES;
    for (const { cause, assets } of this.record.votes)
      bytes += VOTE_BYTES + cause.length + ASSETS_BYTES * assets.length;
    return bytes;
  }

  hasVoteOf(partition: number): boolean {
    return this.record.votes.some(({ voter }) => voter === partition);
  }

  add(vote: VoteRecord, timeMs: number): void {
    this.record.votes.push(vote);
    this.record.votes.sort((first, second) => first.voter - second.voter);
    if (this.isComplete) this.record.sinceMs = timeMs;
  }

  /**
   * The ledger time from which a block does something about it, if no vote comes first. The global
   * snapshots up to the round `reached` are made or spoilt.
   */
  dueMs(partition: number, reached: number): number {
    const { sinceMs } = this.record;
    // Before its lifetime has begun, the table of ids could forget it while it can still be ordered.
    if (!this.hasVoteOf(partition))
      return Math.max(sinceMs + ABANDON_MS, expiryOf(this.id) - LIFETIME_MS_MAX);
    if (!this.isComplete) return Infinity;
    return this.part && this.round > reached ? sinceMs + DEFERRAL_MS_MAX : 0;
  }
}
