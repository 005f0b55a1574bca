import { PATIENT_MS } from '../clients/client.js';
import { Counters } from '../counters.js';
import { START_MS, Scheduler } from './scheduler.js';

/** Long enough to see what came of a violation. */
const AFTERMATH_MS = 300;

/** All that one run shares, however many partitions it has. */
export class Run {
  scheduler = new Scheduler();
  counters = new Counters();
  /** Replicas are clients of the nodes, and so are among these too. */
  clients = [];
  replicas = [];
  /** Faults strike only while it is stormy. Faulty nodes stay faulty. */
  isStormy = true;
  /** What went wrong, in order. */
  violations = new Set();
  #firstViolationMs = Infinity;

  constructor(plan, random, print, { cluster, keys }) {
    Object.assign(this, { plan, random, print, cluster, keys });
  }

  get trueTimeMs() {
    return START_MS + this.scheduler.nowMs + this.scheduler.leapMs;
  }

  /** Of a replica's name or a member's, which may pass from one key to another. */
  isAlwaysCorrect(name) {
    const { nodes, faulty } = this.plan;
    if (this.replicas.some((replica) => replica.name === name && replica.isCorrect)) return true;
    const holders = [...nodes.keys()].filter((member) => `node${nodes[member].seat}` === name);
    return holders.length > 0 && !holders.some((member) => faulty[member]);
  }

  /** What a client, or a replica, says of a server whose answer failed verification. */
  onMisbehaviour = ({ node, reason }) => {
    this.counters.add(node.startsWith('replica') ? 'lying replica caught' : 'liar caught');
    if (this.isAlwaysCorrect(node)) this.fail(`correct ${node} was called a liar: ${reason}`);
  };

  fail(violation) {
    this.trace(`VIOLATION: ${violation}`);
    this.violations.add(violation);
    this.#firstViolationMs = Math.min(this.#firstViolationMs, this.scheduler.nowMs);
  }

  trace(line) {
    this.print?.(`${this.scheduler.nowMs.toFixed(1).padStart(9)} ${line}`);
  }

  /** Runs until `isDone`, for `limitMs` at most, or until a moment after something has gone wrong. */
  runUntil(isDone, limitMs) {
    const isOver = () => this.scheduler.nowMs > this.#firstViolationMs + AFTERMATH_MS;
    return this.scheduler.runUntil(() => isOver() || isDone(), limitMs);
  }

  async finish(what, work) {
    let isDone = false;
    work.then(
      () => (isDone = true),
      (error) => this.fail(error.stack),
    );
    if (!(await this.runUntil(() => isDone, 3 * PATIENT_MS)))
      this.fail(`waited in vain for ${what}`);
  }
}
