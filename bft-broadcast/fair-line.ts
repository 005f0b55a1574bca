/**
 * A line in which parties take turns, weighted by cost: start-time fair queueing. A party's turns
 * are spaced by what its items cost, and one that has had nothing lately gets the present turn. So
 * it waits for at most one item of each other party, however long their backlogs are.
 */
export class FairLine<Item extends { readonly turn: number }> {
  /** By turn, and then by arrival. */
  readonly #items: Item[] = [];
  readonly #nextTurns = new Map<string, number>();
  #presentTurn = 0;

  get inOrder(): readonly Item[] {
    return this.#items;
  }

  takeTurn(party: string, cost: number): number {
    const turn = Math.max(this.#presentTurn, this.#nextTurns.get(party) ?? 0);
    this.#nextTurns.set(party, turn + cost);
    return turn;
  }

  enter(item: Item): void {
    this.#items.splice(this.#items.findLastIndex(({ turn }) => turn <= item.turn) + 1, 0, item);
  }

  /** An item that is served out of turn must not send newcomers behind all that it passed. */
  leave(item: Item): void {
    this.#presentTurn = Math.max(this.#presentTurn, this.#items[0]?.turn ?? 0);
    const index = this.#items.indexOf(item);
    if (index >= 0) this.#items.splice(index, 1);
  }

  /** For when no item is left that could enter again. What nobody had to wait for is not owed. */
  forgetTurns(): void {
    this.#nextTurns.clear();
    this.#presentTurn = 0;
  }
}
