/** What the certified blocks say happened. The SDK tries again by itself, and so hides its aborts. */

import { Verdict } from '../../../client/protocol/generated/ledger.js';
import type { Outcome } from '../../../client/protocol/outcome.js';
import { listOf } from '../../../client/protocol/partitions/splits.js';

export class Census {
  blocks = 0;
  commits = 0;
  /** Aborts for a read that was no longer current. The callback runs again. */
  stale = 0;
  /** Aborts for a pending global transaction. The SDK signs the same transaction again. */
  held = 0;
  otherAborts = 0;
  /** Commits that wrote nothing: deliveries of votes, and requests for global snapshots. */
  errands = 0;

  get aborts(): number {
    return this.stale + this.held + this.otherAborts;
  }

  countBlock(partition: number, outcomes: readonly Outcome[]): void {
    this.blocks++;
    for (const { verdict, version, partitions } of outcomes) {
      // Each partition of a global transaction has its vote, and then the same outcome.
      if (verdict === Verdict.voted || (partitions && listOf(partitions)[0] !== partition))
        continue;
      if (verdict === Verdict.committed) this[version > 0 ? 'commits' : 'errands']++;
      else if (verdict === Verdict.staleRead) this.stale++;
      else if (verdict === Verdict.held) this.held++;
      else this.otherAborts++;
    }
  }
}
