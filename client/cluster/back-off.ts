import { randomFraction } from './ports.js';
import type { Session } from './session.js';

const BACK_OFF_MS_MAX = 250;

/** Waits a random while, which grows with the conflicts so far, so that rivals do not meet again. */
export function backOff(session: Session, conflicts: number, usualMs = 0): Promise<void> {
  const longestMs = Math.min(2 ** conflicts, BACK_OFF_MS_MAX) + usualMs;
  return session.pause(longestMs * randomFraction(session.ports));
}
