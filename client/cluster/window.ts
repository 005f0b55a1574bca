/**
 * Bounds what a client has in flight. More would only queue at a node, where a submission that
 * runs out of time has an unknown outcome. Here it is not yet signed, and has certainly not happened.
 */

import { VeridurError } from '../protocol/errors.js';
import type { Session } from './session.js';

const REQUESTS_MAX = 256;
/** Costs are the time that a slow node might take. Requests enter while their sum is below this. */
const COST_MS_MAX = 2500;

/** A request that may enter the window. */
export interface Entrant {
  /** By the monotonic clock. */
  readonly deadlineMs: number;
  /** Asked as it enters, since it may grow while it waits. */
  readonly costMs: () => number;
}

export class Window {
  readonly #session: Session;
  #requests = 0;
  #costMs = 0;
  /** Oldest first. It is empty unless the window is full. */
  readonly #held = new Set<() => void>();

  constructor(session: Session) {
    this.#session = session;
  }

  /**
   * Calls `send` once there is room, with how long the client's own earlier requests may delay it.
   * Half of a call's time is kept for the answer: under lasting overload, every request would
   * otherwise leave just before its deadline, and none would succeed.
   */
  async through<Answer>(
    entrant: Entrant,
    send: (queueMs: number) => Promise<Answer>,
  ): Promise<Answer> {
    const { settings, ports } = this.#session;
    let place: { costMs: number; queueMs: number } | undefined;
    const enter = (): void => {
      place = { costMs: Math.ceil(entrant.costMs()), queueMs: this.#costMs };
      this.#requests++;
      this.#costMs += place.costMs;
    };
    try {
      if (this.#hasRoom()) enter();
      else
        await this.#hold(
          enter,
          entrant.deadlineMs - settings.timeoutMs / 2 - ports.clock.monotonicMs(),
        );
      if (place === undefined) throw overloadError();
      // A node that stalls must leave time to ask the others.
      return await send(Math.min(place.queueMs, settings.timeoutMs / 4));
    } finally {
      if (place !== undefined) this.#leave(place.costMs);
    }
  }

  #hasRoom(): boolean {
    return this.#requests < REQUESTS_MAX && this.#costMs < COST_MS_MAX;
  }

  async #hold(enter: () => void, holdMs: number): Promise<void> {
    let admit!: () => void;
    const admitted = new Promise<void>((resolve) => {
      admit = () => {
        enter();
        resolve();
      };
    });
    this.#held.add(admit);
    try {
      await this.#session.pause(Math.max(0, holdMs), admitted);
    } finally {
      this.#held.delete(admit);
    }
  }

  #leave(costMs: number): void {
    this.#requests--;
    this.#costMs -= costMs;
    for (const admit of this.#held) {
      if (!this.#hasRoom()) return;
      this.#held.delete(admit);
      admit();
    }
  }
}

function overloadError(): VeridurError {
  return new VeridurError(
    'UNAVAILABLE',
    "the nodes have not answered this client's earlier calls, so this one was not sent; make fewer calls at once, or raise the timeout",
  );
}
