/** How far away a server is: the least time that its recent answers took, since any may have queued. */

/** The first answers on a connection are slow for other reasons. */
const SAMPLES_MIN = 3;
const MEMORY_MS = 30_000;

export class RoundTrip {
  #leastMs = Infinity;
  #samples = 0;
  #sinceMs = -Infinity;

  /** Undefined unless it has been measured lately. */
  at(nowMs: number): number | undefined {
    const isKnown = this.#samples >= SAMPLES_MIN && nowMs < this.#sinceMs + MEMORY_MS;
    return isKnown ? this.#leastMs : undefined;
  }

  note(askedMs: number, nowMs: number): void {
    if (nowMs >= this.#sinceMs + MEMORY_MS)
      [this.#leastMs, this.#samples, this.#sinceMs] = [Infinity, 0, nowMs];
    this.#leastMs = Math.min(this.#leastMs, nowMs - askedMs);
    this.#samples++;
  }
}
