/** Park and Miller's generator, so that every system and every run draws the same sequence. */

import { itemAt } from '../../crypto/assert.js';

export class Draws {
  #state = 1;

  below(bound: number): number {
    this.#state = (this.#state * 48_271) % (2 ** 31 - 1);
    return this.#state % bound;
  }

  /** Two different items. */
  twoOf<Item>(items: readonly Item[]): [Item, Item] {
    const first = this.below(items.length);
    const second = (first + 1 + this.below(items.length - 1)) % items.length;
    return [itemAt(items, first), itemAt(items, second)];
  }
}
