/** How long this client's reads usually take, estimated as TCP does its round trips (RFC 6298). */

/** Below this, a pause to collect garbage would pass for a slow node. */
const UNUSUAL_MS_MIN = 10;

export class ReadTime {
  #meanMs: number | undefined;
  #deviationMs = 0;

  /** A read that takes longer than this is worth asking of a second node. */
  get unusualMs(): number {
    return Math.max(UNUSUAL_MS_MIN, (this.#meanMs ?? Infinity) + 4 * this.#deviationMs);
  }

  note(tookMs: number): void {
    if (this.#meanMs === undefined) {
      [this.#meanMs, this.#deviationMs] = [tookMs, tookMs / 2];
      return;
    }
    this.#deviationMs += (Math.abs(this.#meanMs - tookMs) - this.#deviationMs) / 4;
    this.#meanMs += (tookMs - this.#meanMs) / 8;
  }
}
