/** All that a replica knows. The other files of this folder are the rules that change it. */

import { assert, itemAt } from '../crypto/assert.js';
import { type Group, quorumCount, witnessCount } from '../crypto/certificate.js';
import type { Signer } from '../crypto/signature.js';
import type { Effect } from './contract.js';
import {
  type Attestation,
  type Attested,
  type LogRecord,
  type Message,
  type NewView,
  type Status,
  type ViewChange,
  leaderOf,
} from './messages.js';
import { RequestPool } from './request-pool.js';
import type { Settings } from './settings.js';
import { Slot } from './slot.js';

/** The attestations for one sequence number. */
export interface Tally {
  readonly votes: Map<number, Attestation>;
  /** The result that f+1 gave. */
  witnessed: Attested | undefined;
}

/** How the preferred leader has done. It outlives a replica, or a new epoch would wipe the slate. */
export class TrackRecord {
  depositions = 0;
  /** Since the last of them: how long it has offered to lead, and how long it has led. */
  offeredTicks = 0;
  ledTicks = 0;
}

/** The member that should lead while it behaves. */
export interface Preference {
  readonly member: number;
  readonly record: TrackRecord;
}

const ANSWERS_OWED_MAX = 4;

export class Peer {
  isLinkUp = false;
  /** Its latest, if that was for this epoch. */
  status: Status | undefined;
  /** From its latest status of any epoch: how far it says that it has certified. */
  certified = 0;
  /** It is in an earlier epoch, or only follows. */
  isSittingOut = false;
  /** Its latest view-change message, verified. */
  viewChange: ViewChange | undefined;
  /** How far it said, a round ago, that it had certified. */
  certifiedLastRound = 0;
  wasHelpedThisRound = false;
  fetchesServedThisTick = 0;
  /** How many lots of blocks it has been asked for and has not sent. */
  answersOwed = 0;

  constructor(readonly member: number) {}

  expectBlocks(): void {
    this.answersOwed = Math.min(this.answersOwed + 1, ANSWERS_OWED_MAX);
  }
}

export class State {
  readonly self: number;
  readonly quorum: number;
  readonly witnesses: number;
  readonly peers: readonly Peer[];
  readonly pool: RequestPool;

  /** The host's clock at the event in hand. It dates proposals, and times nothing. */
  nowMs = 0;
  tick = 0;
  effects: Effect[] = [];

  /** The epoch's sequences come after `base`. Nothing decided after `end` counts. */
  base = 0;
  end = Infinity;
  isVoter = true;

  view = 0;
  /** How this replica got into the view: the new-view that opened it, or its own wish for one. */
  viewMessage: NewView | ViewChange | undefined;
  /** The new-view settled every sequence up to here. Fresh proposals come after. */
  carriedUpTo = 0;
  lastProposed = 0;

  /** The log, between the watermarks. */
  readonly slots = new Map<number, Slot>();
  stable: Attested | undefined;
  /** A later stable checkpoint, which this replica is about to reach by itself. */
  nextStable: Attested | undefined;

  /** certified <= executed <= delivered. The stable checkpoint may be ahead of all three. */
  delivered = 0;
  executed = 0;
  certified = 0;
  readonly tallies = new Map<number, Tally>();

  suspects = false;
  /** The leader of this view has proposed what no correct one would. */
  isLeaderCaught = false;
  /** How long this replica has waited for a new view, or for its log to move on. */
  stalledTicks = 0;
  timeoutDoublings = 0;
  timeoutChangedTick = 0;
  /** See `preference.ts`. */
  wantedView = 0;
  agreedView = 0;

  certifiedLastRound = 0;
  isStuck = false;
  readonly catchUpTurn = { next: 0 };
  isCatchingUp = false;

  constructor(
    readonly group: Group,
    readonly signer: Signer,
    readonly settings: Settings,
    readonly preference?: Preference,
  ) {
    this.self = group.members.indexOf(signer.publicKey);
    assert(this.self >= 0, 'a replica is a member of its group');
    this.quorum = quorumCount(group.members.length);
    this.witnesses = witnessCount(group.members.length);
    this.peers = group.members.flatMap((_, member) =>
      member === this.self ? [] : new Peer(member),
    );
    this.pool = new RequestPool(settings);
  }

  peer(member: number): Peer {
    assert(member !== this.self, 'a replica gets no messages from itself');
    return itemAt(this.peers, member < this.self ? member : member - 1);
  }

  leaderOf(view: number): number {
    return leaderOf(this.group, view);
  }

  get isActive(): boolean {
    return this.viewMessage?.type !== 'viewChange';
  }

  get isLeading(): boolean {
    return this.isVoter && this.isActive && this.leaderOf(this.view) === this.self;
  }

  get lowWatermark(): number {
    return this.stable?.sequence ?? this.base;
  }

  /** Section 4.2: the watermarks keep a faulty leader from using up sequence numbers, or memory. */
  isInWindow(sequence: number): boolean {
    return sequence > this.lowWatermark && sequence <= this.lowWatermark + this.settings.window;
  }

  slot(sequence: number): Slot {
    assert(this.isInWindow(sequence), 'a slot is between the watermarks');
    let slot = this.slots.get(sequence);
    if (slot === undefined) this.slots.set(sequence, (slot = new Slot(sequence)));
    return slot;
  }

  slotsInOrder(): Slot[] {
    return [...this.slots.values()].sort((first, second) => first.sequence - second.sequence);
  }

  tally(sequence: number): Tally {
    let tally = this.tallies.get(sequence);
    if (tally === undefined)
      this.tallies.set(sequence, (tally = { votes: new Map(), witnessed: undefined }));
    return tally;
  }

  send(to: number, message: Message): void {
    this.effects.push({ type: 'send', to, message });
  }

  broadcast(message: Message): void {
    this.effects.push({ type: 'broadcast', message });
  }

  save(record: LogRecord): void {
    this.effects.push({ type: 'save', key: this.noteSaved(record), record });
  }

  /** Returns the record's key. A slot remembers its keys, so that they are forgotten with it. */
  noteSaved(record: LogRecord): string {
    if (record.type === 'viewChange' || record.type === 'newView') return 'view';
    if (record.type === 'stable') return 'stable';
    const { sequence, view } = record.type === 'prepared' ? record.proof : record;
    const key =
      record.type === 'prepared' ? `prepared/${sequence}` : `accepted/${sequence}/${view}`;
    this.slot(sequence).savedKeys.add(key);
    return key;
  }
}
