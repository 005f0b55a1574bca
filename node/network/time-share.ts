/** One party's share of the event loop, across all of its channels. */

import type { FrameGate } from '../../client/protocol/stream-channel.js';

/** What a party may spend in each pass of the event loop. */
const TURN_MS = 5;
/** The process may have been suspended in the middle of a frame, which is not the party's doing. */
const DEBT_MS_MAX = 250;

/**
 * Debt is repaid by passes of the event loop, not by the clock. They are nearly free when nobody
 * else has work, so a party that is alone loses no throughput.
 */
export class TimeShare implements FrameGate {
  #spentMs = 0;
  #isTurnScheduled = false;
  readonly #waiting = new Set<() => void>();

  isOpen(): boolean {
    return this.#spentMs < TURN_MS;
  }

  whenOpen(resume: () => void): void {
    this.#waiting.add(resume);
  }

  pass(deliver: () => void): void {
    const startMs = performance.now();
    deliver();
    this.#spentMs = Math.min(this.#spentMs + performance.now() - startMs, DEBT_MS_MAX);
    this.#scheduleTurn();
  }

  #scheduleTurn(): void {
    if (this.#isTurnScheduled) return;
    this.#isTurnScheduled = true;
    setImmediate(() => this.#takeTurn());
  }

  #takeTurn(): void {
    this.#isTurnScheduled = false;
    this.#spentMs = Math.max(0, this.#spentMs - TURN_MS);
    // A channel that uses up the turn waits again at the back, so the party's channels alternate.
    for (const resume of this.#waiting) {
      if (!this.isOpen()) break;
      this.#waiting.delete(resume);
      resume();
    }
    if (this.#spentMs > 0) this.#scheduleTurn();
  }
}
