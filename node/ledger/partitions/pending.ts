/** The global transactions that are under way in a partition. All of it can be read back from the state. */

import { TallyRecord, type VoteRecord } from '../../../client/protocol/generated/records.js';
import { rangeOfPrefix } from '../../../client/protocol/keyspace.js';
import { TRANSACTION_BYTES_MAX, WORK_MAX } from '../../../client/protocol/limits.js';
import type { ExchangeKeys } from '../../../client/protocol/partitions/exchange.js';
import {
  type Transaction,
  type TransactionId,
  type Write,
  decodeTransaction,
  encodeTransaction,
  workOf,
} from '../../../client/protocol/transaction.js';
import { assert } from '../../../crypto/assert.js';
import { type ByteString, EMPTY, slice, toBytes, toByteString } from '../../../crypto/bytes.js';
import type { PublicKey } from '../../../crypto/signature.js';
import type { StateTree } from '../../../crypto/tree/state-tree.js';
import type { Draft } from '../draft.js';
import { type ValueReader, unsalted } from '../ruling.js';
import type { Holds } from './holds.js';
import { Tally } from './tally.js';
import { isFor } from './verdict.js';

/** What one key's transactions may weigh together: as much as eight of the largest. */
const SIGNER_WEIGHT_MAX = 8 * WORK_MAX;
/** Every write in the partition is looked for in the ranges of each. */
const SCANNER_WEIGHT = 250;
const WEIGHT_MIN = 8;

export class Pending {
  readonly tallies = new Map<TransactionId, Tally>();
  readonly #keys: ExchangeKeys;
  readonly #holds: Holds;
  readonly #weights = new Map<PublicKey, number>();
  /** In this block. */
  readonly #changed = new Set<Tally>();

  constructor(keys: ExchangeKeys, holds: Holds, state: StateTree, read: ValueReader) {
    this.#keys = keys;
    this.#holds = holds;
    for (const { key } of state.range(rangeOfPrefix(keys.tally()))) {
      const id = slice(key, keys.tally().length);
      const tally = new Tally(id, TallyRecord.decode(toBytes(unsalted(read(key)) ?? EMPTY)));
      const part = unsalted(read(keys.part(id)));
      tally.isStored = true;
      tally.part = part === undefined ? undefined : toPart(id, part);
      if (tally.part) holds.add(tally.part, read);
      this.tallies.set(id, tally);
      this.#weigh(tally, 1);
    }
  }

  /** The most that `save` would write now. */
  get unsavedBytes(): number {
    let bytes = 0;
    for (const tally of this.#changed) bytes += tally.bytesMax;
    return bytes;
  }

  hasRoomFor({ signer }: Transaction): boolean {
    return (this.#weights.get(signer) ?? 0) < SIGNER_WEIGHT_MAX;
  }

  count(vote: VoteRecord, timeMs: number): Tally {
    const id = toByteString(vote.id);
    const tally = this.tallies.get(id) ?? Tally.open(id, timeMs);
    this.tallies.set(id, tally);
    if (!tally.hasVoteOf(vote.voter)) tally.add(vote, timeMs);
    this.#changed.add(tally);
    return tally;
  }

  /** Just after the partition's own vote on `part`, whose writes are all that it would apply. */
  keep(tally: Tally, part: Transaction, draft: Draft): void {
    const bytesWeight = Math.ceil((WORK_MAX * part.encodedBytes) / TRANSACTION_BYTES_MAX);
    const leastWeight = part.ranges.length > 0 ? SCANNER_WEIGHT : WEIGHT_MIN;
    tally.record.signer = toBytes(part.signer);
    tally.record.weight = Math.max(leastWeight, workOf(part), bytesWeight);
    this.#weigh(tally, 1);
    if (!tally.record.votes.every(isFor)) return;
    // Read back at once, so that a node that restarts cannot find it any different.
    const value = toByteString(encodeTransaction(part));
    tally.part = toPart(tally.id, value);
    const marks = this.#holds.add(tally.part, draft.ledger.read);
    draft.write([{ key: this.#keys.part(tally.id), value }, ...marks], part.nonce);
  }

  end(tally: Tally, draft: Draft): void {
    if (tally.part) {
      const marks = this.#holds.remove(tally.part, draft.ledger.read);
      draft.write([{ key: this.#keys.part(tally.id), value: undefined }, ...marks], EMPTY);
    }
    assert(this.tallies.delete(tally.id), 'a transaction ends once');
    this.#weigh(tally, -1);
    this.#changed.add(tally);
  }

  /** At the end of a block. */
  save(): Write[] {
    const writes = [...this.#changed].flatMap((tally): Write[] => {
      const key = this.#keys.tally(tally.id);
      if (this.tallies.get(tally.id) !== tally)
        return tally.isStored ? [{ key, value: undefined }] : [];
      tally.isStored = true;
      return [{ key, value: toByteString(TallyRecord.encode(tally.record)) }];
    });
    this.#changed.clear();
    return writes;
  }

  #weigh({ record }: Tally, sign: 1 | -1): void {
    const signer = toByteString(record.signer);
    const weight = (this.#weights.get(signer) ?? 0) + sign * record.weight;
    if (weight === 0) this.#weights.delete(signer);
    else this.#weights.set(signer, weight);
  }
}

function toPart(id: TransactionId, encoded: ByteString): Transaction {
  return { ...decodeTransaction(toBytes(encoded)), id };
}
