/** Which replicas a client reads from: the nearest in turn, less those that have lately failed it. */

import type { Link } from '../cluster/link.js';
import type { Clock } from '../protocol/ports.js';

/** A replica that has failed is left alone for this long, and for twice as long each time after. */
const REST_MS_MIN = 1000;
const REST_MS_MAX = 30_000;
/** One is as near as the nearest unless it takes twice as long, and this much more. */
const NEARNESS_MARGIN_MS = 5;

export class ReplicaPool {
  readonly #clock: Pick<Clock, 'monotonicMs'>;
  readonly #preferred: Link | undefined;
  readonly #rests = new Map<Link, { untilMs: number; forMs: number }>();
  readonly #shunned = new Set<Link>();
  #turn: number;

  /** Clients start at different turns, so that those with one read each are spread too. */
  constructor(
    readonly links: readonly Link[],
    clock: Pick<Clock, 'monotonicMs'>,
    choice: { preferred: Link | undefined; turn: number },
  ) {
    this.#clock = clock;
    this.#preferred = choice.preferred;
    this.#turn = choice.turn;
  }

  /** Those that are not resting, with the one whose turn it is first. */
  next(): Link[] {
    const ready = this.links.filter((link) => !this.isResting(link));
    const nearestMs = Math.min(...ready.map(({ roundTripMs }) => roundTripMs ?? Infinity));
    // One that has not been measured lately gets its turn, which measures it.
    const near = ready.filter(
      ({ roundTripMs = 0 }) => roundTripMs <= 2 * nearestMs + NEARNESS_MARGIN_MS,
    );
    const first = this.#turn++ % Math.max(1, near.length);
    const preferred = ready.filter((link) => link === this.#preferred);
    return [...new Set([...preferred, ...near.slice(first), ...near, ...ready])];
  }

  isResting(link: Link): boolean {
    if (this.#shunned.has(link)) return true;
    return this.#clock.monotonicMs() < (this.#rests.get(link)?.untilMs ?? -Infinity);
  }

  /** Requests that fail together count once. */
  rest(link: Link): void {
    if (this.isResting(link)) return;
    const forMs = Math.min(2 * (this.#rests.get(link)?.forMs ?? REST_MS_MIN / 2), REST_MS_MAX);
    this.#rests.set(link, { untilMs: this.#clock.monotonicMs() + forMs, forMs });
  }

  /** It has answered. */
  wake(link: Link): void {
    this.#rests.delete(link);
  }

  /** It is asked only when nobody else answers. Returns false if it was so already. */
  shun(link: Link): boolean {
    if (this.#shunned.has(link)) return false;
    this.#shunned.add(link);
    return true;
  }
}
