/** The keys on which this client's transactions keep conflicting. */

import { LRUCache } from 'lru-cache';
import type { ByteString } from '../../crypto/bytes.js';
import { LOCK_WAIT_MS } from '../protocol/limits.js';
import type { Clock } from '../protocol/ports.js';

const KEYS_MAX = 1024;
/** Two conflicts within this time make a key hot, for as long after the last sign of contention. */
const MEMORY_MS = LOCK_WAIT_MS;

export class HotKeys {
  readonly #clock: Clock;
  readonly #noted = new LRUCache<ByteString, { isHot: boolean; untilMs: number }>({
    max: KEYS_MAX,
  });

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  readonly isHot = (key: ByteString): boolean => this.#recall(key)?.isHot === true;

  noteConflict(key: ByteString): void {
    this.#note(key, this.#recall(key) !== undefined);
  }

  /** Another wrote it while this client was in the queue. */
  noteContention(key: ByteString): void {
    this.#note(key, true);
  }

  forget(key: ByteString): void {
    this.#noted.delete(key);
  }

  #note(key: ByteString, isHot: boolean): void {
    this.#noted.set(key, { isHot, untilMs: this.#clock.monotonicMs() + MEMORY_MS });
  }

  #recall(key: ByteString): { isHot: boolean } | undefined {
    const noted = this.#noted.peek(key);
    return noted && this.#clock.monotonicMs() < noted.untilMs ? noted : undefined;
  }
}
