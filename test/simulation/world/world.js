import { readPeerFrame } from '../../../dist/scripts/byzantine/peer-frame.js';
import { Counters } from '../counters.js';
import { Watchman } from '../watchman.js';
import { identitiesFor } from './identities.js';
import { SimulatedNetwork } from './network.js';
import { Scheduler } from './scheduler.js';

/** Long enough to see what came of a violation. */
const AFTERMATH_MS = 300;

/** All that one run shares. */
export class World {
  scheduler = new Scheduler();
  counters = new Counters();
  machines = [];
  clients = [];
  /** Faults strike only while it is stormy. Faulty nodes stay faulty. */
  isStormy = true;
  /** Rules that lose one kind of message on some links. */
  jams = new Set();
  /** What went wrong, in order. */
  violations = new Set();
  #firstViolationMs = Infinity;
  #decoded = new WeakMap();

  constructor(plan, random, print) {
    Object.assign(this, { plan, random, print }, identitiesFor(plan.size));
    this.network = new SimulatedNetwork(this);
    this.watchman = new Watchman(this);
  }

  get correctMachines() {
    return this.machines.filter(({ isCorrect }) => isCorrect);
  }

  fail(violation) {
    this.trace(`VIOLATION: ${violation}`);
    this.violations.add(violation);
    this.#firstViolationMs = Math.min(this.#firstViolationMs, this.scheduler.nowMs);
  }

  trace(line) {
    this.print?.(`${this.scheduler.nowMs.toFixed(1).padStart(9)} ${line}`);
  }

  /** A frame's message with its epoch, or undefined if it is garbage. The copies of a broadcast share a frame. */
  decode(frame) {
    if (!this.#decoded.has(frame)) {
      const read = readPeerFrame(this.cluster, frame);
      this.#decoded.set(frame, read && { ...read.message, epoch: read.group.epoch });
    }
    return this.#decoded.get(frame);
  }

  isJammed(from, to, frame) {
    for (const jam of this.jams) if (jam(from, to, this.decode(frame) ?? {})) return true;
    return false;
  }

  /** Runs until `isDone`, for `limitMs` at most, or until a moment after something has gone wrong. */
  runUntil(isDone, limitMs) {
    const isOver = () => this.scheduler.nowMs > this.#firstViolationMs + AFTERMATH_MS;
    return this.scheduler.runUntil(() => isOver() || isDone(), limitMs);
  }
}
