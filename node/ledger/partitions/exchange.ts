/**
 * A partition's side of global transactions (Sciascia, "High Performance Deferred Update Replication",
 * chapters 5 and 6). It votes on its part of each, orders the others' votes in its own log, and ends the
 * transaction once all are in. Local transactions never wait for any of that (section 6.7).
 *
 * The paper makes a global snapshot by suspending global transactions everywhere (section 5.6). Here each
 * vote has the number of a round, which clients raise, and a transaction has the highest of its votes'.
 * A partition applies a round's transactions only after a block in which all of earlier rounds have ended.
 * Those blocks are the round's snapshot. So a snapshot involves only the partitions that are read.
 */

import type { Cluster } from '../../../client/protocol/cluster.js';
import { type ExchangeBody, Verdict } from '../../../client/protocol/generated/ledger.js';
import type { VoteRecord } from '../../../client/protocol/generated/records.js';
import { WORK_MAX } from '../../../client/protocol/limits.js';
import { type Outcome, VERDICTS } from '../../../client/protocol/outcome.js';
import { type ExchangeKeys, exchangeKeys } from '../../../client/protocol/partitions/exchange.js';
import {
  type PartitionSet,
  homeOf,
  isSeveral,
  listOf,
  only,
  partitionsOf,
} from '../../../client/protocol/partitions/splits.js';
import {
  type Transaction,
  type TransactionId,
  workOf,
} from '../../../client/protocol/transaction.js';
import { type ByteString, EMPTY, NO_BYTES, compare, toBytes } from '../../../crypto/bytes.js';
import type { StateTree } from '../../../crypto/tree/state-tree.js';
import type { Draft } from '../draft.js';
import { judge } from '../judge.js';
import { type Ruling, type Site, type ValueReader, WHOLE_LEDGER, abort } from '../ruling.js';
import { carryOut, fitsInBlock, noteIfLate } from './ending.js';
import { Holds } from './holds.js';
import { Mailroom } from './mailroom.js';
import { claimOf } from './part.js';
import { Pending } from './pending.js';
import { RightOfWay } from './right-of-way.js';
import type { Tally } from './tally.js';
import { isFor } from './verdict.js';
import { ABANDONED, type Opinion, judgePart } from './voting.js';

/** Giving up on a transaction takes a vote to every partition. */
const ABANDON_WEIGHT = 16;
/** With a vote to every partition for each key of its work, a block would not fit a reply. */
const LETTERS_PER_WORK_MAX = 2;
/** A short vote has its whole tally written again. Past this, a block takes no more letters. */
const RECOUNTED_BYTES_MAX = 2 ** 20;

export class Exchange {
  readonly keys: ExchangeKeys;
  readonly mailroom: Mailroom;
  readonly #cluster: Cluster;
  readonly #own: number;
  readonly #holds: Holds;
  readonly #pending: Pending;
  readonly #rightOfWay: RightOfWay;
  readonly #keeps: Site['keeps'];
  /** As of the last block. */
  #standing: ExchangeBody;
  #round: number;
  /** The tallies to which this block's letters have added, with their sizes, and the sum of those. */
  readonly #recounted = new Map<Tally, number>();
  #recountedBytes = 0;

  /** Picks up from a block's header and state. */
  constructor(cluster: Cluster, standing: ExchangeBody, state: StateTree, read: ValueReader) {
    const own = (this.#own = cluster.group.partition);
    this.#cluster = cluster;
    this.#standing = standing;
    this.#round = standing.round;
    this.#keeps = (key) => (homeOf(cluster.splits, key) ?? own) === own;
    this.keys = exchangeKeys(cluster.genesis);
    this.mailroom = new Mailroom(cluster, this.keys, standing.posts, read);
    this.#holds = new Holds({ keeps: this.#keeps }, this.keys.hold);
    this.#pending = new Pending(this.keys, this.#holds, state, read);
    this.#rightOfWay = new RightOfWay(this.keys.wanted, state, read);
  }

  /** The ledger time from which a block would end or abandon a transaction. */
  get dueMs(): number {
    let dueMs = Infinity;
    for (const tally of this.#pending.tallies.values())
      dueMs = Math.min(dueMs, this.#dueMsOf(tally));
    return dueMs;
  }

  isUnderWay(id: TransactionId): boolean {
    return this.#pending.tallies.has(id);
  }

  siteFor(draft: Draft, isGlobal = false): Site {
    const site: Site = {
      keeps: this.#keeps,
      pendingFor: (account) => this.#holds.pendingFor(account),
      findHeld: (transaction) => {
        // One that has to give way is told that first, and so gains no right of way of its own.
        const wanted = isGlobal
          ? this.#rightOfWay.findWanted(claimOf(transaction, site), transaction.ranges, draft)
          : undefined;
        return wanted ?? this.#holds.findHeld(transaction, draft.ledger.editor.draft);
      },
    };
    return site;
  }

  /** After each transaction that the rules have judged. Returns whether it gained the right of way. */
  noteRuling(transaction: Transaction, { verdict, cause }: Ruling, draft: Draft): boolean {
    if (verdict !== Verdict.held || !this.#holds.isOnlyRead(cause)) return false;
    const { signer, operation } = transaction;
    const keys = this.#keysWrittenBy(transaction);
    // An operation meets the holds before its signer's rights are looked at.
    if (!keys.includes(cause) || (operation && !draft.authority.isAdmin(signer))) return false;
    this.#rightOfWay.note(signer, [cause, ...keys], draft);
    return true;
  }

  /** For a transaction that is new and timely. Returns false if it is local, and for the usual rules. */
  take(transaction: Transaction, draft: Draft): boolean {
    const { id, operation } = transaction;
    const partitions = partitionsOf(this.#cluster.splits, transaction);
    if (partitions === 0 && (operation?.deliver ?? operation?.snapshot) !== undefined) {
      draft.conclude(bareOutcome(id, this.#operate(transaction, draft).verdict));
      return true;
    }
    // An outcome from a partition that it does not concern could contradict the true one.
    if (partitions !== 0 && !(partitions & only(this.#own))) return true;
    if (!isSeveral(partitions)) return false;
    // Only ranges that cross bounds, which are invalid, can ask for so many letters with so little work.
    if (listOf(partitions).length > LETTERS_PER_WORK_MAX * workOf(transaction)) return true;
    // One that finds no room gets no vote, as if it had been lost on its way.
    if (this.#pending.hasRoomFor(transaction)) this.#vote(transaction, partitions, draft);
    return true;
  }

  /** Ends what is due, and sends the block's votes. Returns what its header says of all this. */
  close(draft: Draft): ExchangeBody {
    const { tallies } = this.#pending;
    draft.write(this.#rightOfWay.sweep(draft), EMPTY);
    const passed = this.#endWhatIsDue(draft);
    draft.write([...this.#pending.save(), ...this.mailroom.seal(draft.block.height)], EMPTY);

    this.#recounted.clear();
    this.#recountedBytes = 0;

    let settled = this.#round;
    for (const tally of tallies.values()) if (tally.part) settled = Math.min(settled, tally.round);
    const { posts } = this.mailroom;
    this.#standing = {
      round: this.#round,
      settled,
      passed,
      heldKeys: this.#holds.markedKeys,
      posts,
    };
    return this.#standing;
  }

  /** As much of it as a block has room for. Returns the highest round that has been applied, or spoilt. */
  #endWhatIsDue(draft: Draft): number {
    const { tallies } = this.#pending;
    let { unsavedBytes } = this.#pending;
    const due = [...tallies.values()].filter((tally) => this.#dueMsOf(tally) <= draft.block.timeMs);
    let passed = this.#reached;
    let weight = 0;
    for (const tally of due.sort((first, second) => compare(first.id, second.id))) {
      const { id, partitions, part, record } = tally;
      if (weight > 0 && weight + record.weight > WORK_MAX) break;
      if (!fitsInBlock(tally, draft.bytes + unsavedBytes)) continue;
      weight += record.weight || ABANDON_WEIGHT;
      if (!tally.hasVoteOf(this.#own))
        unsavedBytes += this.#cast(id, partitions, ABANDONED, draft).bytesMax;
      if (part) passed = Math.max(passed, tally.round);
      if (!tally.isComplete) continue;
      draft.conclude(carryOut(tally, this.#keeps, draft));
      if (part) this.#shareRightOfWay(tally, part, draft);
      this.#pending.end(tally, draft);
      noteIfLate(this.keys, id, draft);
    }
    return passed;
  }

  get #reached(): number {
    return Math.max(this.#standing.settled, this.#standing.passed);
  }

  #dueMsOf(tally: Tally): number {
    return tally.dueMs(this.#own, this.#reached);
  }

  #operate(transaction: Transaction, draft: Draft): Ruling {
    const ruling = judge(draft.caseOf(transaction, WHOLE_LEDGER));
    if (ruling.verdict !== Verdict.committed) return ruling;
    const { deliver, snapshot = 0 } = transaction.operation ?? {};
    const take = (votes: readonly VoteRecord[]): boolean => this.#takeLetter(votes, draft);
    if (deliver && !this.mailroom.open(deliver, draft, take)) return abort(Verdict.invalid);
    // Ledger time bounds the rounds, or one client could use them all up.
    if (snapshot > draft.block.timeMs) return abort(Verdict.invalid);
    this.#round = Math.max(this.#round, snapshot);
    return ruling;
  }

  /** Returns false if the block has no room for it. */
  #takeLetter(votes: readonly VoteRecord[], draft: Draft): boolean {
    if (this.#recountedBytes >= RECOUNTED_BYTES_MAX) return false;
    for (const vote of votes) {
      this.#round = Math.max(this.#round, vote.round);
      const tally = this.#pending.count(vote, draft.block.timeMs);
      this.#recountedBytes += tally.bytesMax - (this.#recounted.get(tally) ?? 0);
      this.#recounted.set(tally, tally.bytesMax);
    }
    return true;
  }

  #vote(transaction: Transaction, partitions: PartitionSet, draft: Draft): void {
    const { part, ...opinion } = judgePart(transaction, this.siteFor(draft, true), draft);
    const { ruling } = opinion;
    const metReaders = this.noteRuling(part, ruling, draft);
    const tally = this.#cast(transaction.id, partitions, opinion, draft, metReaders);
    if (!metReaders) this.#shareRightOfWay(tally, part, draft);
    this.#pending.keep(tally, part.operation ? { ...part, writes: ruling.writes } : part, draft);
  }

  /** A writer that nothing but readers has turned away elsewhere gains the right of way here too. */
  #shareRightOfWay({ record: { votes } }: Tally, part: Transaction, draft: Draft): void {
    const objections = votes.filter((vote) => !isFor(vote));
    if (objections.length > 0 && objections.every(({ metReaders }) => metReaders))
      this.#rightOfWay.note(part.signer, this.#keysWrittenBy(part), draft);
  }

  #keysWrittenBy(transaction: Transaction): ByteString[] {
    const { writes, postings } = claimOf(transaction, { keeps: this.#keeps });
    return [...writes, ...postings];
  }

  #cast(
    id: TransactionId,
    partitions: PartitionSet,
    opinion: Opinion,
    draft: Draft,
    metReaders = false,
  ): Tally {
    const { verdict, cause, approvalsLacking = 0 } = opinion.ruling;
    const vote = {
      id: toBytes(id),
      voter: this.#own,
      partitions,
      round: this.#round,
      verdict: VERDICTS.indexOf(verdict),
      cause: toBytes(cause),
      approvalsLacking,
      hasPayer: opinion.hasPayer,
      assets: opinion.assets,
      metReaders,
    };
    this.mailroom.send(verdict === Verdict.duplicate ? vote : { ...vote, cause: NO_BYTES });
    draft.conclude({ ...bareOutcome(id, Verdict.voted), partitions });
    return this.#pending.count(vote, draft.block.timeMs);
  }
}

function bareOutcome(id: TransactionId, verdict: Verdict): Outcome {
  return { id, verdict, version: 0, cause: EMPTY, approvalsLacking: 0 };
}
