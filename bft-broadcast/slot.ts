/** What a replica's log holds for one sequence number. */

import type { Hash } from '../crypto/hash.js';
import type { Batch } from './batch.js';
import type { Assignment, Commit, Prepare, PreparedProof } from './messages.js';

/** Each member's vote from the highest view that it has voted in, so one vote a member at most. */
class Votes<Vote extends Assignment> extends Map<number, Vote> {
  isNews(member: number, { view }: Assignment): boolean {
    return view > (this.get(member)?.view ?? -1);
  }

  matching({ view, digest }: Assignment): [member: number, vote: Vote][] {
    return [...this].filter(([, vote]) => vote.view === view && vote.digest === digest);
  }
}

export class Slot {
  /** What this replica last voted for. It accepts one digest a view. */
  accepted: Assignment | undefined;
  /** From the highest view in which it prepared. */
  prepared: PreparedProof | undefined;
  /** The digest that a quorum has committed. */
  decided: Hash | undefined;

  readonly prepares = new Votes<Prepare>();
  readonly commits = new Votes<Commit>();
  /**
   * Every batch that it accepted, in any view. A faulty member may bring out a prepared proof for
   * one of them many views later, and those who accepted it are then the only ones to have it.
   */
  readonly batches = new Map<Hash, Batch>();
  readonly savedKeys = new Set<string>();

  readonly fetchTurn: { next: number };

  constructor(readonly sequence: number) {
    this.fetchTurn = { next: sequence };
  }
}
