/**
 * Certification against pending global transactions: Sciascia, "High Performance Deferred Update
 * Replication", sections 5.4 and 6.7.
 *
 * Partitions may order two transactions differently, and a local one overtakes all that are pending. So a
 * transaction must be able to go both before and after each of those: it may read nothing that they write,
 * and write nothing that they read. Unlike in the paper, it may not write what they write either, since
 * partitions may also end the two in different orders.
 */

import type { ExchangeKeys } from '../../../client/protocol/partitions/exchange.js';
import type { Transaction, Write } from '../../../client/protocol/transaction.js';
import { itemAt } from '../../../crypto/assert.js';
import { type ByteString, EMPTY } from '../../../crypto/bytes.js';
import { firstWhere } from '../../../crypto/search.js';
import type { KeyRange } from '../../../crypto/tree/nodes.js';
import type { StateTree } from '../../../crypto/tree/state-tree.js';
import { NOTHING_PENDING, type Site, type ValueReader } from '../ruling.js';
import { type Claim, claimOf, flowsOf, mergedRanges } from './part.js';

/** For each key, how many pending transactions have it. */
type Counts = Map<ByteString, number>;

export class Holds {
  readonly #site: Pick<Site, 'keeps'>;
  readonly #holdKey: ExchangeKeys['hold'];
  readonly #counts: Record<keyof Claim, Counts> = {
    reads: new Map(),
    writes: new Map(),
    postings: new Map(),
  };
  readonly #ranges = new Map<Transaction, KeyRange[]>();
  readonly #pending = new Map<ByteString, { debit: bigint; credit: bigint }>();
  #parts = 0;

  constructor(site: Pick<Site, 'keeps'>, holdKey: ExchangeKeys['hold']) {
    this.#site = site;
    this.#holdKey = holdKey;
  }

  /** How many keys the tree marks for readers. */
  get markedKeys(): number {
    return this.#counts.writes.size + this.#counts.postings.size;
  }

  pendingFor(account: ByteString): ReturnType<Site['pendingFor']> {
    return this.#pending.get(account) ?? NOTHING_PENDING;
  }

  findHeld(transaction: Transaction, state: StateTree): ByteString | undefined {
    if (this.#parts === 0) return undefined;
    const { reads, writes, postings } = claimOf(transaction, this.#site);
    const held = this.#counts;
    const isWritten = (key: ByteString): boolean => held.writes.has(key) || held.postings.has(key);
    const isRead = (key: ByteString): boolean => held.reads.has(key) || this.#isScanned(key);
    const isWrittenIn = ({ gte, lt }: KeyRange): boolean =>
      state.range({ gte: this.#holdKey(gte), lt: this.#holdKey(lt) }).next().value !== undefined;
    return (
      reads.find(isWritten) ??
      transaction.ranges.find(isWrittenIn)?.gte ??
      writes.find(isRead) ??
      writes.find(isWritten) ??
      postings.find((key) => held.reads.has(key) || held.writes.has(key))
    );
  }

  /** Whether pending transactions read the key, and none of them writes it. */
  isOnlyRead(key: ByteString): boolean {
    const { reads, writes, postings } = this.#counts;
    return !writes.has(key) && !postings.has(key) && (reads.has(key) || this.#isScanned(key));
  }

  /** These two return the marks that the tree must gain or lose. */
  add(part: Transaction, read: ValueReader): Write[] {
    if (part.ranges.length > 0) this.#ranges.set(part, mergedRanges(part));
    return this.#count(part, read, 1).map((key) => ({ key, value: EMPTY }));
  }

  remove(part: Transaction, read: ValueReader): Write[] {
    this.#ranges.delete(part);
    return this.#count(part, read, -1).map((key) => ({ key, value: undefined }));
  }

  #count(part: Transaction, read: ValueReader, step: 1 | -1): ByteString[] {
    this.#parts += step;
    for (const [name, flow] of flowsOf(part, read)) {
      const before = this.pendingFor(name);
      const debit = before.debit + BigInt(step) * flow.debit;
      const credit = before.credit + BigInt(step) * flow.credit;
      if (debit + credit === 0n) this.#pending.delete(name);
      else this.#pending.set(name, { debit, credit });
    }
    const claim = claimOf(part, this.#site);
    const marks: ByteString[] = [];
    for (const kind of ['reads', 'writes', 'postings'] as const) {
      const counts = this.#counts[kind];
      for (const key of claim[kind]) {
        const before = counts.get(key) ?? 0;
        if (before + step === 0) counts.delete(key);
        else counts.set(key, before + step);
        if (kind !== 'reads' && (before === 0 || before + step === 0))
          marks.push(this.#holdKey(key));
      }
    }
    return marks;
  }

  #isScanned(key: ByteString): boolean {
    for (const ranges of this.#ranges.values()) {
      const next = firstWhere(0, ranges.length, (index) => itemAt(ranges, index).lt > key);
      if (next < ranges.length && itemAt(ranges, next).gte <= key) return true;
    }
    return false;
  }
}
