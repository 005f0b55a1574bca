/**
 * A member that may have forgotten its votes has a fresh nonce ordered, which ends the epoch. The
 * next epoch is younger than the nonce, so the member cannot have voted in it before.
 */

import { SALT_BYTES, saltValue } from '../../client/protocol/digest.js';
import { Verdict } from '../../client/protocol/generated/ledger.js';
import { toSystemKey } from '../../client/protocol/keyspace.js';
import type { Transaction } from '../../client/protocol/transaction.js';
import { type ByteString, EMPTY, fromUint64, slice, toUint64 } from '../../crypto/bytes.js';
import type { PublicKey } from '../../crypto/signature.js';
import type { Abort } from './certification.js';
import { type AppliedWrite, createWrite } from './writes.js';

/** A change of epoch stalls ordering for a moment, so a faulty member must not cause many. */
export const REJOIN_INTERVAL_MS = 10_000;

/** Gives a key's salted value in some state. */
export type ValueReader = (key: ByteString) => ByteString | undefined;

/** A member's latest rejoin, as the state records it. */
export interface Rejoin {
  readonly timeMs: number;
  /** The epoch that it began. */
  readonly epoch: number;
  readonly nonce: ByteString;
}

const keyOf = (member: PublicKey): ByteString => toSystemKey('rejoin', member);

export function lastRejoinOf(member: PublicKey, read: ValueReader): Rejoin | undefined {
  const salted = read(keyOf(member));
  if (salted === undefined) return undefined;
  const value = slice(salted, SALT_BYTES);
  return { timeMs: toUint64(value), epoch: toUint64(slice(value, 8)), nonce: slice(value, 16) };
}

/** A member signs its nonce again until it sees it take effect, and only the first time counts. */
export function checkRejoin(
  { signer, nonce }: Transaction,
  timeMs: number,
  read: ValueReader,
): Abort | undefined {
  const last = lastRejoinOf(signer, read);
  const isDue =
    last === undefined || (last.nonce !== nonce && timeMs >= last.timeMs + REJOIN_INTERVAL_MS);
  return isDue ? undefined : { verdict: Verdict.tooSoon, cause: EMPTY };
}

export function rejoinWrite(
  member: PublicKey,
  { timeMs, epoch, nonce }: Rejoin,
  version: number,
): AppliedWrite {
  const value = (fromUint64(timeMs) + fromUint64(epoch) + nonce) as ByteString;
  return createWrite(keyOf(member), version, saltValue(nonce, keyOf(member), value));
}
