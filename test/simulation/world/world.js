import { toMember } from '../../../dist/client/protocol/roster.js';
import { readPeerFrame } from '../../../dist/scripts/byzantine/peer-frame.js';
import { Auditor } from '../auditor.js';
import { Doorman } from '../doorman.js';
import { Watchman } from '../watchman.js';
import { identitiesFor } from './identities.js';
import { SimulatedNetwork } from './network.js';
import { Run } from './run.js';

/** One partition's machines, and all that watches them. */
export class World extends Run {
  machines = [];
  /** Rules that lose one kind of message on some links. */
  jams = new Set();
  #decoded = new WeakMap();

  constructor(plan, random, print, identities = identitiesFor(plan)) {
    super(plan, random, print, identities);
    /** The cluster with every change of members that a correct node has stored. */
    this.known = { ...this.cluster };
    this.network = new SimulatedNetwork(this);
    this.watchman = new Watchman(this);
    this.auditor = new Auditor(this);
    this.doorman = new Doorman(this);
  }

  get fingerprint() {
    return this.watchman.fingerprint;
  }

  /** Those of the newest roster. */
  get correctMembers() {
    const { members } = this.known.rosters.at(-1).group;
    return this.correctMachines.filter(({ key }) => members.includes(key));
  }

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
}
