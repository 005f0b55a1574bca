/** What the rules are given, and what they give back. None of them changes anything itself. */

import { SALT_BYTES } from '../../client/protocol/digest.js';
import { Verdict } from '../../client/protocol/generated/ledger.js';
import type { Header, RosterEntry } from '../../client/protocol/header.js';
import type { Transaction, Write } from '../../client/protocol/transaction.js';
import { type ByteString, EMPTY, slice } from '../../crypto/bytes.js';
import type { StateTree } from '../../crypto/tree/state-tree.js';
import type { Authority } from './authority.js';

/** Gives a key's salted value in some state. */
export type ValueReader = (key: ByteString) => ByteString | undefined;

export function unsalted(salted: ByteString | undefined): ByteString | undefined {
  return salted && slice(salted, SALT_BYTES);
}

/** What the rules must know of the other partitions, and of the global transactions that are pending. */
export interface Site {
  /** Whether this partition keeps the key. */
  keeps(treeKey: ByteString): boolean;
  /** The most that pending transactions may take out of an account, and put in, in its smallest unit. */
  pendingFor(account: ByteString): { readonly debit: bigint; readonly credit: bigint };
  /** The first key or range by which it conflicts with one of them. */
  findHeld(transaction: Transaction): ByteString | undefined;
}

export const NOTHING_PENDING = { debit: 0n, credit: 0n };
export const WHOLE_LEDGER: Site = {
  keeps: () => true,
  pendingFor: () => NOTHING_PENDING,
  findHeld: () => undefined,
};

/** One transaction, and the state as those before it have left it. */
export interface Case {
  readonly transaction: Transaction;
  readonly block: Pick<Header, 'height' | 'timeMs' | 'epoch'>;
  readonly state: StateTree;
  readonly read: ValueReader;
  readonly authority: Authority;
  readonly site: Site;
}

export interface RuledWrite extends Write {
  /** What its salt is made from, in place of the transaction's nonce. */
  readonly secret?: ByteString;
}

export interface Ruling {
  readonly verdict: Verdict;
  readonly cause: ByteString;
  /** Empty unless it commits. No key is written twice. */
  readonly writes: readonly RuledWrite[];
  readonly approvalsLacking?: number;
  readonly endsEpoch?: boolean;
  readonly nextMembers?: readonly RosterEntry[];
}

export function commit(writes: readonly RuledWrite[] = []): Ruling {
  return { verdict: Verdict.committed, cause: EMPTY, writes };
}

export function abort(verdict: Verdict, cause: ByteString = EMPTY): Ruling {
  return { verdict, cause, writes: [] };
}
