/** The one source of chance in a run: a small fast counter generator (sfc32), from a seed. */
export class Random {
  #state;

  constructor(seed) {
    this.#state = Int32Array.of(0x9e3779b9, seed, Math.floor(seed / 2 ** 32), 1);
    for (let round = 0; round < 16; round++) this.fraction();
  }

  /** From 0 up to but not including 1. */
  fraction = () => {
    const state = this.#state;
    const result = (state[0] + state[1] + state[3]++) | 0;
    state[0] = state[1] ^ (state[1] >>> 9);
    state[1] = state[2] + (state[2] << 3);
    state[2] = ((state[2] << 21) | (state[2] >>> 11)) + result;
    return (result >>> 0) / 2 ** 32;
  };

  /** Another source, which takes nothing from this one. */
  aside() {
    return new Random(this.#state[0] >>> 0);
  }

  bytes = (count) => Uint8Array.from({ length: count }, () => this.integer(0, 255));

  /** Both ends included. */
  integer(lowest, highest) {
    return lowest + Math.floor(this.fraction() * (highest - lowest + 1));
  }

  between(lowest, highest) {
    return lowest + this.fraction() * (highest - lowest);
  }

  chance(probability) {
    return probability > 0 && this.fraction() < probability;
  }

  pick(items) {
    return items[this.integer(0, items.length - 1)];
  }

  shuffled(items) {
    const result = [...items];
    for (let last = result.length - 1; last > 0; last--) {
      const other = this.integer(0, last);
      [result[last], result[other]] = [result[other], result[last]];
    }
    return result;
  }
}
