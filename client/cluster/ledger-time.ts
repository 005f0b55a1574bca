/** The time from which to count an expiry, when our clock may be wrong and a node may lie. */

import { itemAt } from '../../crypto/assert.js';
import { quorumCount } from '../../crypto/certificate.js';
import { CLOCK_SKEW_MS_MAX } from '../protocol/limits.js';
import { NoAnswer } from './link.js';
import type { Session } from './session.js';

const DISAGREEMENT_MS_MAX = CLOCK_SKEW_MS_MAX / 2;

/** Our own clock if every node heard from agrees with it, and else the median of a quorum's. */
export async function estimateLedgerTimeMs(session: Session, deadlineMs: number): Promise<number> {
  const { clock } = session.ports;
  const offsets = (): number[] =>
    session.ranking.inFileOrder.flatMap((link) => link.clockOffsetMs ?? []);
  const ownOffsetMs = clock.nowMs() - clock.monotonicMs();
  if (offsets().every((offsetMs) => Math.abs(offsetMs - ownOffsetMs) <= DISAGREEMENT_MS_MAX)) {
    return Math.floor(clock.nowMs());
  }

  const quorum = quorumCount(session.ranking.size);
  if (offsets().length < quorum) {
    await session.inquire({
      deadlineMs,
      patienceMs: 50,
      async ask(link) {
        await link.open();
        if (offsets().length < quorum) throw new NoAnswer('busy');
      },
    });
  }
  // At most f of them lie, so the median lies between two correct clocks.
  const sorted = offsets().sort((first, second) => first - second);
  return Math.floor(clock.monotonicMs() + itemAt(sorted, sorted.length >>> 1));
}
