import { setImmediate as nextTurn } from 'node:timers/promises';
import { START_MS } from '../../node/fixtures.js';

const WAIT_MS_MAX = 60_000;

/** Time that passes only while a test waits, so that a busy machine cannot change a result. */
export class ManualClock {
  /** Moves the time of day, and no timer. */
  leapMs = 0;
  #elapsedMs = 0;
  /** In the order in which they will fire. */
  #timers = [];
  #realWork = new Set();

  nowMs = () => START_MS + this.#elapsedMs + this.leapMs;
  monotonicMs = () => this.#elapsedMs;
  soon = (action) => void this.after(0, action);

  after = (delayMs, action) => {
    const timer = { dueMs: this.#elapsedMs + delayMs, action };
    const before = this.#timers.findLastIndex(({ dueMs }) => dueMs <= timer.dueMs);
    this.#timers.splice(before + 1, 0, timer);
    return () => (timer.action = undefined);
  };

  /** One party's view of this clock, whose time of day is out by its `errorMs`. */
  skewed() {
    const view = { ...this, errorMs: 0, nowMs: () => this.nowMs() + view.errorMs };
    return view;
  }

  /** Time stands still until `work`, such as a write to a real disk, has settled. */
  standStillFor(work) {
    this.#realWork.add(work);
    return work;
  }

  async until(condition, what = String(condition)) {
    const deadlineMs = this.#elapsedMs + WAIT_MS_MAX;
    for (await this.#settle(); !condition(); await this.#settle()) {
      const timer = this.#timers.shift();
      if (timer === undefined || timer.dueMs > deadlineMs)
        throw new Error(`waited in vain for: ${what}`);
      this.#elapsedMs = timer.dueMs;
      timer.action?.();
    }
  }

  /** Lets time pass until `promise` settles, and settles as it does. */
  async run(promise) {
    let isSettled = false;
    void Promise.allSettled([promise]).then(() => (isSettled = true));
    await this.until(() => isSettled, 'a call to end');
    return promise;
  }

  pass(delayMs) {
    return this.run(new Promise((resolve) => this.after(delayMs, resolve)));
  }

  async #settle() {
    for (await nextTurn(); this.#realWork.size > 0; await nextTurn()) {
      const work = [...this.#realWork];
      this.#realWork.clear();
      await Promise.allSettled(work);
    }
  }
}
