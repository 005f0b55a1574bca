/** Park and Miller's generator, so that every system and every run draws the same sequence. */

const MODULUS = 2 ** 31 - 1;

export class Draws {
  #state = 1;

  /** From 0 up to but not including 1. */
  fraction(): number {
    this.#state = (this.#state * 48_271) % MODULUS;
    return this.#state / MODULUS;
  }

  below(bound: number): number {
    return Math.floor(this.fraction() * bound);
  }

  /** So many different numbers. */
  several(count: number, bound: number): number[] {
    const drawn = new Set<number>();
    while (drawn.size < count) drawn.add(this.below(bound));
    return [...drawn];
  }
}
