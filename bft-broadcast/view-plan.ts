/** What a new view must carry over: the paper's set O (section 4.4). */

import { NULL_BATCH } from './batch.js';
import type { Assignment, Attested, NewView, PreparedProof } from './messages.js';

export interface ViewPlan {
  /** The paper's min-s. */
  readonly checkpoint: Attested | undefined;
  /** One for every sequence after the checkpoint, up to the paper's max-s. */
  readonly assignments: readonly Assignment[];
  readonly lastSequence: number;
}

/**
 * A batch that committed was prepared by a quorum, and a correct member of that quorum is among the
 * senders of these view changes. No later view prepared another batch at that sequence, so taking
 * the proof from the highest view keeps it.
 */
export function planView({ view, viewChanges }: NewView, base: number): ViewPlan {
  let checkpoint: Attested | undefined;
  const highest = new Map<number, PreparedProof>();
  for (const change of viewChanges) {
    if ((change.checkpoint?.sequence ?? 0) > (checkpoint?.sequence ?? 0))
      checkpoint = change.checkpoint;
    for (const proof of change.prepared) {
      if (proof.view > (highest.get(proof.sequence)?.view ?? -1))
        highest.set(proof.sequence, proof);
    }
  }
  const stableSequence = checkpoint?.sequence ?? base;
  const lastSequence = Math.max(stableSequence, ...highest.keys());
  const assignments: Assignment[] = [];
  for (let sequence = stableSequence + 1; sequence <= lastSequence; sequence++) {
    assignments.push({ view, sequence, digest: (highest.get(sequence) ?? NULL_BATCH).digest });
  }
  return { checkpoint, assignments, lastSequence };
}
