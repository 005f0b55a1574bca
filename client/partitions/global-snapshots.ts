/**
 * Gets a certified global snapshot of some partitions, made on demand (Sciascia, "High Performance
 * Deferred Update Replication", section 5.6). `node/ledger/partitions/exchange.ts` says how.
 */

import { itemAt } from '../../crypto/assert.js';
import type { PartitionBackend } from '../backend.js';
import { backOff } from '../cluster/back-off.js';
import { operate } from '../cluster/submitter.js';
import { fetchPage, snapshotAt } from '../feed/feed.js';
import { VeridurError } from '../protocol/errors.js';
import { Verdict } from '../protocol/generated/ledger.js';
import type { Header, Snapshot } from '../protocol/header.js';
import { FEED_BLOCKS_MAX } from '../protocol/limits.js';
import { roundsOf } from '../protocol/partitions/exchange.js';
import { type PartitionSet, listOf } from '../protocol/partitions/splits.js';
import type { Sessions } from './sessions.js';

/** By partition. */
export type GlobalSnapshot = ReadonlyMap<number, Snapshot>;

export class GlobalSnapshots {
  readonly #sessions: Sessions;
  readonly #partitions: readonly PartitionBackend[];
  /** The newest that is being made of each set. Calls that come before it has begun share it. */
  readonly #making = new Map<
    PartitionSet,
    { hasBegun: boolean; result: Promise<GlobalSnapshot> }
  >();

  constructor(sessions: Sessions, partitions: readonly PartitionBackend[]) {
    this.#sessions = sessions;
    this.#partitions = partitions;
  }

  /** One that has all that the client has seen. */
  obtain(set: PartitionSet): Promise<GlobalSnapshot> {
    const before = this.#making.get(set);
    if (before?.hasBegun === false) return before.result;
    const session = this.#sessions.of(0);
    const deadlineMs = session.deadlineMs();
    const make = async (): Promise<GlobalSnapshot> => {
      await Promise.allSettled([before?.result]);
      await new Promise<void>((resolve) => session.ports.clock.soon(resolve));
      making.hasBegun = true;
      try {
        return await this.#make(listOf(set), deadlineMs);
      } finally {
        if (this.#making.get(set) === making) this.#making.delete(set);
      }
    };
    const making = { hasBegun: false, result: make() };
    this.#making.set(set, making);
    return making.result;
  }

  /**
   * One that also has whatever has committed elsewhere and is still pending in these partitions. A vote from
   * a later round puts such a transaction after a snapshot, but each other partition casts only one.
   */
  async obtainFresh(set: PartitionSet): Promise<GlobalSnapshot> {
    const sessions = this.#sessions;
    for (let made = 1; ; made++) {
      const snapshot = await this.obtain(set);
      const holding = [...snapshot.values()].flatMap(({ exchange }) =>
        exchange?.heldKeys ? exchange : [],
      );
      if (holding.length === 0 || made === sessions.all.length) return snapshot;
      sessions.seenRound = Math.max(sessions.seenRound, ...holding.map(({ round }) => round));
    }
  }

  async #make(partitions: readonly number[], deadlineMs: number): Promise<GlobalSnapshot> {
    const session = this.#sessions.of(0);
    const { seenRound } = this.#sessions;
    const backends = partitions.map((partition) => itemAt(this.#partitions, partition));
    const toMap = (snapshots: readonly Snapshot[]): GlobalSnapshot =>
      new Map(snapshots.map((snapshot, index) => [itemAt(partitions, index), snapshot]));
    for (let tries = 0; session.ports.clock.monotonicMs() < deadlineMs; tries++) {
      if (tries > 0) await backOff(session, tries);
      const heads = await Promise.all(
        backends.map(async ({ views }) => (await views.reader.getOnce([], undefined)).snapshot),
      );
      // Nothing has happened since the last one was made, so an idle cluster stays idle.
      const { passed, settled } = roundsOf(heads);
      if (settled > Math.max(passed, seenRound)) return toMap(heads);

      const round = 1 + Math.max(seenRound, ...heads.map(({ exchange }) => exchange?.round ?? 0));
      const found = await Promise.all(
        backends.map((backend, index) =>
          findBlock(backend, round, itemAt(heads, index), deadlineMs),
        ),
      );
      if (found.every((snapshot) => snapshot !== undefined)) return toMap(found);
    }
    throw new VeridurError(
      'UNAVAILABLE',
      'this read needs a global snapshot, which waits for a transaction across partitions that has not ended; check the partitions with "veridur status"',
    );
  }
}

/** The partition's block of the round's snapshot, which is after `head`. Undefined if it has none, or not in time. */
async function findBlock(
  { session, committer }: PartitionBackend,
  round: number,
  head: Header,
  deadlineMs: number,
): Promise<Snapshot | undefined> {
  const { decision } = await operate(committer, { snapshot: round }).catch((error: unknown) => {
    if (!(error instanceof VeridurError) || error.code !== 'OUTCOME_UNKNOWN') throw error;
    throw new VeridurError(
      'UNAVAILABLE',
      `this read needs a global snapshot, and so a quorum of partition ${session.cluster.group.partition}, which did not answer in time; check it with "veridur status"`,
      { cause: error.cause },
    );
  });
  const { snapshot: marked } = decision.certified;
  const hasSettled = (header: Header): boolean => roundsOf([header]).settled >= round;
  const isSpoilt = (header: Header): boolean => roundsOf([header]).passed >= round;
  if (decision.verdict !== Verdict.committed) return undefined;
  if (hasSettled(marked) && !isSpoilt(marked)) return marked;
  // Another client may have asked for the round first. If that was long ago, a new one is quicker.
  if (hasSettled(marked) && marked.height > head.height + FEED_BLOCKS_MAX) return undefined;

  let start = 1 + (isSpoilt(marked) ? head : marked).height;
  while (session.ports.clock.monotonicMs() < deadlineMs) {
    const page = await fetchPage(session, { start, end: Infinity, ranges: [], inFull: false });
    if (page === undefined) await backOff(session, Infinity);
    const header = page?.blocks
      .map((block) => block.header)
      .find((each) => hasSettled(each) || isSpoilt(each));
    if (header && isSpoilt(header)) return undefined;
    if (header)
      return header.height === page?.last.height ? page.last : snapshotAt(session, header.height);
    start += page?.blocks.length ?? 0;
  }
  return undefined;
}
