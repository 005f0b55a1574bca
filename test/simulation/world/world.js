import { toMember } from '../../../dist/client/protocol/roster.js';
import { readPeerFrame } from '../../../dist/scripts/byzantine/peer-frame.js';
import { Auditor } from '../auditor.js';
import { Counters } from '../counters.js';
import { Doorman } from '../doorman.js';
import { Watchman } from '../watchman.js';
import { identitiesFor } from './identities.js';
import { SimulatedNetwork } from './network.js';
import { START_MS, Scheduler } from './scheduler.js';

/** Long enough to see what came of a violation. */
const AFTERMATH_MS = 300;

/** All that one run shares. */
export class World {
  scheduler = new Scheduler();
  counters = new Counters();
  machines = [];
  /** Replicas are clients of the nodes, and so are among these too. */
  clients = [];
  replicas = [];
  /** Faults strike only while it is stormy. Faulty nodes stay faulty. */
  isStormy = true;
  /** Rules that lose one kind of message on some links. */
  jams = new Set();
  /** What went wrong, in order. */
  violations = new Set();
  #firstViolationMs = Infinity;
  #decoded = new WeakMap();

  constructor(plan, random, print) {
    Object.assign(this, { plan, random, print }, identitiesFor(plan));
    /** The cluster with every change of members that a correct node has stored. */
    this.known = { ...this.cluster };
    this.network = new SimulatedNetwork(this);
    this.watchman = new Watchman(this);
    this.auditor = new Auditor(this);
    this.doorman = new Doorman(this);
  }

  get trueTimeMs() {
    return START_MS + this.scheduler.nowMs + this.scheduler.leapMs;
  }

  /** Those of the newest roster. */
  get correctMembers() {
    const { members } = this.known.rosters.at(-1).group;
    return this.correctMachines.filter(({ key }) => members.includes(key));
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

  groupOf(epoch) {
    return { ...this.known.rosters.findLast(({ group }) => group.epoch <= epoch).group, epoch };
  }

  /** `base` is the header that announces them. */
  addRoster(base) {
    const { known } = this;
    known.members = base.nextMembers.map((entry) => toMember(known.file, entry));
    const keys = known.members.map(({ key }) => key);
    const group = { ...known.group, epoch: base.epoch + 1, members: keys, handover: base.hash };
    known.rosters = [...known.rosters, { members: known.members, group, base }];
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
