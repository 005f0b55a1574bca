import type { Clock } from '../protocol/ports.js';

/** A reading of both clocks. The monotonic one may stand still while the machine sleeps. */
export interface Moment {
  readonly monotonicMs: number;
  readonly nowMs: number;
}

export function momentOf(clock: Clock): Moment {
  return { monotonicMs: clock.monotonicMs(), nowMs: clock.nowMs() };
}

/** By whichever clock has gone further, so that an error makes things older, never fresher. */
export function ageMs(clock: Clock, since: Moment | undefined): number {
  if (since === undefined) return Infinity;
  return Math.max(clock.monotonicMs() - since.monotonicMs, clock.nowMs() - since.nowMs);
}
