/**
 * Global transactions that only read a key could hold it one after another, and keep its writers out for
 * good. So once a writer has been turned away, no more of them are let in until the key has been written,
 * or a moment has passed.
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
import type { KeyRange } from '../../../crypto/tree/nodes.js';
import type { StateTree } from '../../../crypto/tree/state-tree.js';
import type { Draft } from '../draft.js';
import { type ValueReader, unsalted } from '../ruling.js';
import type { Claim } from './part.js';

/** Longer than a client waits between its tries. */
export const RIGHT_OF_WAY_MS = 1500;
const WANTED_KEYS_MAX = 1024;

export class RightOfWay {
  readonly #keyOf: ExchangeKeys['wanted'];
  /** Each with the version that it had. */
  readonly #wanted = new Map<ByteString, { untilMs: number; version: number }>();

  constructor(keyOf: ExchangeKeys['wanted'], state: StateTree, read: ValueReader) {
    this.#keyOf = keyOf;
    for (const { key } of state.range(rangeOfPrefix(keyOf(EMPTY)))) {
      const value = unsalted(read(key)) ?? EMPTY;
      const wish = { untilMs: toUint64(value), version: toUint64(slice(value, 8)) };
      this.#wanted.set(slice(key, keyOf(EMPTY).length), wish);
    }
  }

  /** A writer of the key has been turned away by a reader. */
  note(key: ByteString, draft: Draft): void {
    if (this.#wanted.size >= WANTED_KEYS_MAX && !this.#wanted.has(key)) return;
    const wish = { untilMs: draft.block.timeMs + RIGHT_OF_WAY_MS, version: versionOf(key, draft) };
    this.#wanted.set(key, wish);
    const value = concat(fromUint64(wish.untilMs), fromUint64(wish.version));
    draft.write([{ key: this.#keyOf(key), value }], EMPTY);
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

  /** At the end of a block. */
  sweep(draft: Draft): Write[] {
    const over = [...this.#wanted.keys()].filter((key) => !this.#isWanted(key, draft));
    for (const key of over) this.#wanted.delete(key);
    return over.sort(compare).map((key) => ({ key: this.#keyOf(key), value: undefined }));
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

function versionOf(key: ByteString, { ledger }: Draft): number {
  return ledger.editor.draft.get(key)?.version ?? 0;
}
