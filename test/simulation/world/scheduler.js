// Simulated time. Only one thing happens at once, and time passes only between things.

export const START_MS = 1_800_000_000_000;

/** Resolves once every promise callback that is ready has run, with no turn of the event loop. */
const microtasksDone = () => new Promise((resolve) => process.nextTick(resolve));

export class Scheduler {
  nowMs = 0;
  /** How far all clocks have leapt ahead together. */
  leapMs = 0;
  steps = 0;
  /** A binary heap, by time and then by order of arrival. */
  #events = [];
  #arrivals = 0;

  after(delayMs, action) {
    const event = { atMs: this.nowMs + delayMs, order: this.#arrivals++, action };
    const events = this.#events;
    let index = events.length;
    while (index > 0 && precedes(event, events[(index - 1) >> 1])) {
      events[index] = events[(index - 1) >> 1];
      index = (index - 1) >> 1;
    }
    events[index] = event;
    return event;
  }

  /** Runs until `isDone`, or for `limitMs` at most. Returns whether it got done. */
  async runUntil(isDone, limitMs) {
    const endMs = this.nowMs + limitMs;
    await microtasksDone();
    while (!isDone()) {
      if (!(this.#events[0]?.atMs <= endMs)) {
        this.nowMs = endMs;
        return false;
      }
      const { atMs, action } = this.#takeFirst();
      if (action === undefined) continue;
      this.nowMs = atMs;
      this.steps++;
      action();
      await microtasksDone();
    }
    return true;
  }

  #takeFirst() {
    const events = this.#events;
    const [first] = events;
    const last = events.pop();
    let index = 0;
    for (let child = 1; child < events.length; child = 2 * index + 1) {
      if (child + 1 < events.length && precedes(events[child + 1], events[child])) child++;
      if (!precedes(events[child], last)) break;
      events[index] = events[child];
      index = child;
    }
    if (events.length > 0) events[index] = last;
    return first;
  }
}

function precedes(first, second) {
  return first.atMs < second.atMs || (first.atMs === second.atMs && first.order < second.order);
}

/** One life of a program, and its clock. Nothing reaches it while it is paused, or once it is dead. */
export class Process {
  isAlive = true;
  #scheduler;
  #machine;
  #held;

  /** `machine.clockOffsetMs` is how wrong its clock is. */
  constructor(scheduler, machine) {
    this.#scheduler = scheduler;
    this.#machine = machine;
  }

  nowMs() {
    return START_MS + this.#scheduler.nowMs + this.#scheduler.leapMs + this.#machine.clockOffsetMs;
  }

  monotonicMs() {
    return this.#scheduler.nowMs;
  }

  after(delayMs, action) {
    let isCancelled = false;
    const event = this.#scheduler.after(delayMs, () => this.#run(() => isCancelled || action()));
    return () => {
      isCancelled = true;
      event.action = undefined;
    };
  }

  soon(action) {
    this.after(0, action);
  }

  pause() {
    this.#held ??= [];
  }

  resume() {
    this.#scheduler.after(0, () => {
      if (this.#held === undefined || !this.isAlive) return;
      // One at a time, as an event loop would, and ahead of whatever comes meanwhile.
      const action = this.#held.shift();
      if (action === undefined) this.#held = undefined;
      else {
        action();
        this.resume();
      }
    });
  }

  #run(action) {
    if (this.#held !== undefined) this.#held.push(action);
    else if (this.isAlive) action();
  }
}
