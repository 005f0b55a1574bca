/** What the client remembers about the nodes: whom to ask first, and who has lied. */

import type { Link } from './link.js';

/** A node gave an answer that no correct node would. */
export interface Misbehaviour {
  readonly node: string;
  readonly reason: string;
}

export class Ranking {
  #trusted: Link[];
  /** Asked only when no other node answers. Their answers are verified like any other. */
  readonly #liars: Link[] = [];
  readonly #onMisbehaviour: (misbehaviour: Misbehaviour) => void;

  constructor(
    readonly inFileOrder: readonly Link[],
    first: number,
    onMisbehaviour: (misbehaviour: Misbehaviour) => void,
  ) {
    this.#trusted = [...inFileOrder.slice(first), ...inFileOrder.slice(0, first)];
    this.#onMisbehaviour = onMisbehaviour;
  }

  get size(): number {
    return this.inFileOrder.length;
  }

  best(): Link[] {
    return [...this.#trusted, ...this.#liars];
  }

  promote(link: Link): void {
    if (this.#remove(link)) this.#trusted.unshift(link);
  }

  demote(link: Link): void {
    if (this.#remove(link)) this.#trusted.push(link);
  }

  /** Reports each node once. */
  convict(link: Link, reason: string): void {
    if (!this.#remove(link)) return;
    this.#liars.push(link);
    queueMicrotask(() => this.#onMisbehaviour({ node: link.member.name, reason }));
  }

  #remove(link: Link): boolean {
    const wasTrusted = this.#trusted.includes(link);
    this.#trusted = this.#trusted.filter((other) => other !== link);
    return wasTrusted;
  }
}
