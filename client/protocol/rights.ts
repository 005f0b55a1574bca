/** What one key may do. A user's key is governed by the longest listed prefix that it starts with. */

import { type ByteString, EMPTY, compare, toBytes, toByteString } from '../../crypto/bytes.js';
import type { KeyRange } from '../../crypto/tree/nodes.js';
import type { RightsRecord } from './generated/records.js';
import { rangeOfPrefix, toTreeKey } from './keyspace.js';

/** A set of rights is the sum of these. */
export const Right = { read: 1, write: 2, append: 4, log: 8, accounts: 16 } as const;
export const EVERY_RIGHT = 31;
/** These concern no user's key, and so take no prefix. */
export const UNPREFIXED_RIGHTS = Right.log | Right.accounts;

export interface PrefixRights {
  readonly prefix: ByteString;
  readonly rights: number;
}

export class Rights {
  /** The tree keys at which the rights change, rising, each with the rights from there on. */
  readonly #steps: { from: ByteString; rights: number }[] = [];

  /** `prefixes` rise, and none has the rights that it would inherit anyway. */
  constructor(readonly prefixes: readonly PrefixRights[]) {
    const open: { lt: ByteString; rights: number }[] = [];
    const step = (from: ByteString): void => {
      if (this.#steps.at(-1)?.from === from) this.#steps.pop();
      this.#steps.push({ from, rights: open.at(-1)?.rights ?? 0 });
    };
    const closeUpTo = (key: string): void => {
      for (let last; (last = open.at(-1)) !== undefined && last.lt <= key;) {
        open.pop();
        step(last.lt);
      }
    };
    for (const { prefix, rights } of prefixes) {
      const { gte, lt } = rangeOfPrefix(toTreeKey(prefix));
      closeUpTo(gte);
      open.push({ lt, rights });
      step(gte);
    }
    closeUpTo('\xff');
  }

  static of({ prefixes }: RightsRecord): Rights {
    return new Rights(
      prefixes.map(({ prefix, rights }) => ({ prefix: toByteString(prefix), rights })),
    );
  }

  toRecord(): RightsRecord {
    return {
      prefixes: this.prefixes.map(({ prefix, rights }) => ({ prefix: toBytes(prefix), rights })),
    };
  }

  /** For the rights that take no prefix. */
  has(right: number): boolean {
    return (rightsAt(this.prefixes, EMPTY) & right) !== 0;
  }

  allows(right: number, treeKey: ByteString): boolean {
    return ((this.#steps.findLast(({ from }) => from <= treeKey)?.rights ?? 0) & right) !== 0;
  }

  allowsAll(right: number, { gte, lt }: KeyRange): boolean {
    const isGap = ({ from, rights }: { from: ByteString; rights: number }): boolean =>
      (rights & right) === 0 && gte < from && from < lt;
    return this.allows(right, gte) && !this.#steps.some(isGap);
  }

  with(rights: number, prefix: ByteString): Rights {
    return this.#changed(prefix, (held) => held | rights);
  }

  /** Also cuts a hole in what was granted on a shorter prefix. */
  without(rights: number, prefix: ByteString): Rights {
    return this.#changed(prefix, (held) => held & ~rights);
  }

  #changed(under: ByteString, change: (held: number) => number): Rights {
    const listed = [
      ...this.prefixes.filter(({ prefix }) => prefix !== under),
      { prefix: under, rights: rightsAt(this.prefixes, under) },
    ].sort((first, second) => compare(first.prefix, second.prefix));
    const kept: PrefixRights[] = [];
    for (const { prefix, rights: held } of listed) {
      const rights = prefix.startsWith(under) ? change(held) : held;
      if (rights !== rightsAt(kept, prefix)) kept.push({ prefix, rights });
    }
    return new Rights(kept);
  }
}

export const NO_RIGHTS = new Rights([]);
export const ALL_RIGHTS = new Rights([{ prefix: EMPTY, rights: EVERY_RIGHT }]);

/** Of the prefixes that one key starts with, the longest sorts last. */
function rightsAt(prefixes: readonly PrefixRights[], userKey: ByteString): number {
  return prefixes.findLast(({ prefix }) => userKey.startsWith(prefix))?.rights ?? 0;
}
