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

import { BookKey } from '../../../client/protocol/books.js';
import type { Cluster } from '../../../client/protocol/cluster.js';
import { type ExchangeBody, Verdict } from '../../../client/protocol/generated/ledger.js';
import type { VoteRecord } from '../../../client/protocol/generated/records.js';
import { WORK_MAX } from '../../../client/protocol/limits.js';
import { VERDICTS } from '../../../client/protocol/outcome.js';
import { type ExchangeKeys, exchangeKeys } from '../../../client/protocol/partitions/exchange.js';
import {
  type PartitionSet,
  homeOf,
  isSeveral,
  listOf,
  only,
  partitionsOf,
  piecesOf,
} from '../../../client/protocol/partitions/splits.js';
import {
  type Transaction,
  type TransactionId,
  expiryOf,
  workOf,
} from '../../../client/protocol/transaction.js';
import { assert } from '../../../crypto/assert.js';
import {
  EMPTY,
  NO_BYTES,
  compare,
  fromUint64,
  toBytes,
  toByteString,
} from '../../../crypto/bytes.js';
import type { StateTree } from '../../../crypto/tree/state-tree.js';
import type { Draft } from '../draft.js';
import { findInvalid } from '../form.js';
import { judge } from '../judge.js';
import {
  type Ruling,
  type Site,
  type ValueReader,
  WHOLE_LEDGER,
  abort,
  commit,
} from '../ruling.js';
import { Transfers } from '../transfers.js';
import { Holds } from './holds.js';
import { Mailroom } from './mailroom.js';
import { assetsOf, claimOf, partOf } from './part.js';
import { Pending } from './pending.js';
import { RightOfWay } from './right-of-way.js';
import type { Tally } from './tally.js';
import { verdictFrom, verdictOf } from './verdict.js';

/** With its batch, a block must fit a reply. What does not fit in this waits for the next block. */
const WRITTEN_BYTES_MAX = 9 * 2 ** 20;
/** Giving up on a transaction takes a vote to every partition. */
const ABANDON_WEIGHT = 16;
/** With a vote to every partition for each key of its work, a block would not fit a reply. */
const LETTERS_PER_WORK_MAX = 2;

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
        const held = this.#holds.findHeld(transaction, draft.ledger.editor.draft);
        if (held !== undefined || !isGlobal) return held;
        return this.#rightOfWay.findWanted(claimOf(transaction, site), transaction.ranges, draft);
      },
    };
    return site;
  }

  /** After each transaction that the rules have judged. */
  noteRuling(transaction: Transaction, { verdict, cause }: Ruling, draft: Draft): void {
    if (verdict !== Verdict.held || !this.#holds.isOnlyRead(cause)) return;
    const { writes, postings } = claimOf(transaction, { keeps: this.#keeps });
    if (writes.includes(cause) || postings.includes(cause)) this.#rightOfWay.note(cause, draft);
  }

  /** For a transaction that is new and timely. Returns false if it is local, and for the usual rules. */
  take(transaction: Transaction, draft: Draft): boolean {
    const { id, operation } = transaction;
    const partitions = partitionsOf(this.#cluster.splits, transaction);
    if (partitions === 0 && (operation?.deliver ?? operation?.snapshot) !== undefined) {
      const { verdict } = this.#operate(transaction, draft);
      draft.conclude({ id, verdict, version: 0, cause: EMPTY, approvalsLacking: 0 });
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
    const { timeMs, height } = draft.block;
    const { tallies } = this.#pending;
    let passed = this.#reached;
    let weight = 0;
    const due = [...tallies.values()].filter((tally) => this.#dueMsOf(tally) <= timeMs);
    for (const tally of due.sort((first, second) => compare(first.id, second.id))) {
      const { id, partitions, part, record } = tally;
      if (weight > 0 && weight + record.weight > WORK_MAX) break;
      if (draft.writtenBytes + 2 * (part?.encodedBytes ?? 0) > WRITTEN_BYTES_MAX) continue;
      weight += record.weight || ABANDON_WEIGHT;
      if (!tally.hasVoteOf(this.#own)) this.#cast(id, partitions, abort(Verdict.abandoned), draft);
      if (part) passed = Math.max(passed, tally.round);
      if (tally.isComplete) this.#end(tally, draft);
    }
    draft.write(
      [...this.#pending.save(), ...this.#rightOfWay.sweep(draft), ...this.mailroom.seal(height)],
      EMPTY,
    );

    let settled = this.#round;
    for (const tally of tallies.values()) if (tally.part) settled = Math.min(settled, tally.round);
    const [round, heldKeys, { posts }] = [this.#round, this.#holds.markedKeys, this.mailroom];
    return (this.#standing = { round, settled, passed, heldKeys, posts });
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
    const votes = deliver ? this.mailroom.open(deliver, draft) : [];
    // Ledger time bounds the rounds, or one client could use them all up.
    if (votes === undefined || snapshot > draft.block.timeMs) return abort(Verdict.invalid);
    this.#round = Math.max(this.#round, snapshot);
    for (const vote of votes) {
      this.#round = Math.max(this.#round, vote.round);
      this.#pending.count(vote, draft.block.timeMs);
    }
    return ruling;
  }

  #vote(transaction: Transaction, partitions: PartitionSet, draft: Draft): void {
    const { splits } = this.#cluster;
    const site = this.siteFor(draft, true);
    const part = partOf(transaction, site);
    const crossing = transaction.ranges.find((range) => piecesOf(splits, range).length > 1);
    const invalid = findInvalid(transaction) ?? (crossing && EMPTY);
    const given = draft.caseOf(part, site);
    // Partitions differ in their times, and must not differ on whether an approval has expired.
    const block = transaction.operation
      ? { ...given.block, timeMs: transaction.expiryMs }
      : given.block;
    const ruling =
      invalid === undefined ? judge({ ...given, block }) : abort(Verdict.invalid, invalid);
    this.noteRuling(part, ruling, draft);
    const tally = this.#cast(transaction.id, partitions, ruling, draft, {
      hasPayer: part.transfers.some(({ payer }) => site.keeps(BookKey.account(payer))),
      assets:
        invalid === undefined ? assetsOf(part, given.read, { splits, partition: this.#own }) : [],
    });
    this.#pending.keep(tally, part.operation ? { ...part, writes: ruling.writes } : part, draft);
  }

  #cast(
    id: TransactionId,
    partitions: PartitionSet,
    { verdict, cause, approvalsLacking = 0 }: Ruling,
    draft: Draft,
    facts: Pick<VoteRecord, 'hasPayer' | 'assets'> = { hasPayer: false, assets: [] },
  ): Tally {
    const vote = {
      ...{
        id: toBytes(id),
        voter: this.#own,
        partitions,
        round: this.#round,
        approvalsLacking,
        ...facts,
      },
      ...{ verdict: VERDICTS.indexOf(verdict), cause: toBytes(cause) },
    };
    this.mailroom.send(verdict === Verdict.duplicate ? vote : { ...vote, cause: NO_BYTES });
    draft.conclude({
      id,
      verdict: Verdict.voted,
      version: 0,
      cause: EMPTY,
      approvalsLacking: 0,
      partitions,
    });
    return this.#pending.count(vote, draft.block.timeMs);
  }

  #end(tally: Tally, draft: Draft): void {
    const { id, part, partitions } = tally;
    const { votes } = tally.record;
    const verdict = verdictFrom(votes);
    const isCommit = verdict === Verdict.committed;
    const { writes } = isCommit ? this.#effectOf(part, draft) : commit();
    const version = draft.write(writes, part?.nonce ?? EMPTY);
    this.#pending.end(tally, draft);
    const { height, timeMs } = draft.block;
    // A search for an outcome looks only at the blocks of the transaction's lifetime.
    if (timeMs > expiryOf(id))
      draft.write([{ key: this.keys.late(id), value: fromUint64(height) }], EMPTY);
    const cause = votes.find((vote) => verdictOf(vote) === verdict && vote.cause.length > 0)?.cause;
    draft.conclude({
      ...{ id, verdict, version, partitions, cause: toByteString(cause ?? NO_BYTES) },
      approvalsLacking: isCommit ? Math.max(...votes.map((vote) => vote.approvalsLacking)) : 0,
    });
  }

  /** Balances have moved since the vote, but never below what was set aside for it. */
  #effectOf(part: Transaction | undefined, draft: Draft): Ruling {
    assert(part !== undefined, 'a partition keeps its part of what it has voted for');
    const ruling = new Transfers(
      draft.caseOf(part, { ...WHOLE_LEDGER, keeps: this.#keeps }),
    ).post();
    assert(ruling.verdict === Verdict.committed, 'what a partition has voted for can be applied');
    return ruling;
  }
}
