/**
 * Global transactions that only read a key could hold it one after another, and keep its writers out for
 * good. So once a writer has been turned away, no more of them are let in until the key has been written,
 * or a moment has passed. That goes for all the keys that it writes, in every partition, or readers could
 * take them in turns.
 */

import { rangeOfPrefix } from '../../../client/protocol/keyspace.js';
import type { ExchangeKeys } from '../../../client/protocol/partitions/exchange.js';
import type { Write } from '../../../client/protocol/transaction.js';
import {
  type ByteString,
  EMPTY,
  compare,
  concat,
  fromUint64,
  slice,
  toUint64,
} from '../../../crypto/bytes.js';
import type { PublicKey } from '../../../crypto/signature.js';
import type { KeyRange } from '../../../crypto/tree/nodes.js';
import type { StateTree } from '../../../crypto/tree/state-tree.js';
import type { Draft } from '../draft.js';
import { type ValueReader, unsalted } from '../ruling.js';
import type { Claim } from './part.js';

/** Longer than a client waits between its tries. */
export const RIGHT_OF_WAY_MS = 1500;
/** Once so many keys are wanted, a signer gets only a few more, so that no one signer can use up the room. */
const SHARED_KEYS_MAX = 1024;
const RESERVED_KEYS_MAX = 16;
const WANTED_KEYS_MAX = 2048;

interface Wish {
  readonly untilMs: number;
  /** That the key had. */
  readonly version: number;
  /** Whose room it takes. */
  readonly signer: PublicKey;
}

export class RightOfWay {
  readonly #keyOf: ExchangeKeys['wanted'];
  readonly #wanted = new Map<ByteString, Wish>();
  /** By signer, how many of those are its. */
  readonly #counts = new Map<PublicKey, number>();

  constructor(keyOf: ExchangeKeys['wanted'], state: StateTree, read: ValueReader) {
    this.#keyOf = keyOf;
    for (const { key } of state.range(rangeOfPrefix(keyOf(EMPTY)))) {
      const wish = toWish(unsalted(read(key)) ?? EMPTY);
      this.#wanted.set(slice(key, keyOf(EMPTY).length), wish);
      this.#count(wish.signer, 1);
    }
  }

  /** Readers have turned the signer's transaction away from these keys. Room goes to the first. */
  note(signer: PublicKey, keys: readonly ByteString[], draft: Draft): void {
    const writes: Write[] = [];
    for (const key of new Set(keys)) {
      const earlier = this.#wanted.get(key);
      if (earlier === undefined && !this.#hasRoomFor(signer)) continue;
      if (earlier === undefined) this.#count(signer, 1);
      const wish = {
        untilMs: draft.block.timeMs + RIGHT_OF_WAY_MS,
        version: versionOf(key, draft),
        signer: earlier?.signer ?? signer,
      };
      this.#wanted.set(key, wish);
      writes.push({ key: this.#keyOf(key), value: recordOf(wish) });
    }
    draft.write(writes, EMPTY);
  }

  /** The first key that a writer waits for, and that the claim or the ranges would only read. */
  findWanted(
    { reads, writes, postings }: Claim,
    ranges: readonly KeyRange[],
    draft: Draft,
  ): ByteString | undefined {
    if (this.#wanted.size === 0) return undefined;
    const written = new Set([...writes, ...postings]);
    const isInTheWay = (key: ByteString): boolean =>
      !written.has(key) && this.#isWanted(key, draft);
    const wanted = ranges.length > 0 ? [...this.#wanted.keys()] : [];
    const covers = ({ gte, lt }: KeyRange): boolean =>
      wanted.some((key) => gte <= key && key < lt && isInTheWay(key));
    return reads.find(isInTheWay) ?? ranges.find(covers)?.gte;
  }

  /** After a block's batch. */
  sweep(draft: Draft): Write[] {
    const deletes: Write[] = [];
    for (const [key, { signer }] of this.#wanted) {
      if (this.#isWanted(key, draft)) continue;
      this.#wanted.delete(key);
      this.#count(signer, -1);
      deletes.push({ key: this.#keyOf(key), value: undefined });
    }
    return deletes.sort((first, second) => compare(first.key, second.key));
  }

  #hasRoomFor(signer: PublicKey): boolean {
    const hasFew = (this.#counts.get(signer) ?? 0) < RESERVED_KEYS_MAX;
    return this.#wanted.size < (hasFew ? WANTED_KEYS_MAX : SHARED_KEYS_MAX);
  }

  #count(signer: PublicKey, step: 1 | -1): void {
    const count = (this.#counts.get(signer) ?? 0) + step;
    if (count === 0) this.#counts.delete(signer);
    else this.#counts.set(signer, count);
  }

  #isWanted(key: ByteString, draft: Draft): boolean {
    const wish = this.#wanted.get(key);
    return (
      wish !== undefined &&
      draft.block.timeMs < wish.untilMs &&
      wish.version === versionOf(key, draft)
    );
  }
}

function recordOf({ untilMs, version, signer }: Wish): ByteString {
  return concat(concat(fromUint64(untilMs), fromUint64(version)), signer);
}

function toWish(record: ByteString): Wish {
  return {
    untilMs: toUint64(record),
    version: toUint64(slice(record, 8)),
    signer: slice(record, 16),
  };
}

function versionOf(key: ByteString, { ledger }: Draft): number {
  return ledger.editor.draft.get(key)?.version ?? 0;
}
