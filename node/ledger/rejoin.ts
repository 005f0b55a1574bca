/**
 * A member that may have forgotten its votes has a fresh nonce ordered, which ends the epoch. The
 * next epoch is younger than the nonce, so the member cannot have voted in it before. A node that is
 * about to become a member does the same, and its change of members will end the epoch for it.
 */

import { Verdict } from '../../client/protocol/generated/ledger.js';
import { toSystemKey } from '../../client/protocol/keyspace.js';
import { type ByteString, fromUint64, slice, toUint64 } from '../../crypto/bytes.js';
import type { PublicKey } from '../../crypto/signature.js';
import { type Case, type Ruling, type ValueReader, abort, commit, unsalted } from './ruling.js';

/** A change of epoch stalls ordering for a moment, so a faulty member must not cause many. */
export const REJOIN_INTERVAL_MS = 10_000;

/** A member's latest rejoin, as the state records it. */
export interface Rejoin {
  readonly timeMs: number;
  /** The first epoch that is younger than the nonce. */
  readonly epoch: number;
  readonly nonce: ByteString;
}

const keyOf = (member: PublicKey): ByteString => toSystemKey('rejoin', member);

export function lastRejoinOf(member: PublicKey, read: ValueReader): Rejoin | undefined {
  const value = unsalted(read(keyOf(member)));
  if (value === undefined) return undefined;
  return { timeMs: toUint64(value), epoch: toUint64(slice(value, 8)), nonce: slice(value, 16) };
}

/** A member signs its nonce again until it sees it take effect, and only the first time counts. */
export function rejoin({ transaction, block, read, authority }: Case): Ruling {
  const { signer, nonce } = transaction;
  const last = lastRejoinOf(signer, read);
  if (last && (last.nonce === nonce || block.timeMs < last.timeMs + REJOIN_INTERVAL_MS))
    return abort(Verdict.tooSoon);
  const value = (fromUint64(block.timeMs) + fromUint64(block.epoch + 1) + nonce) as ByteString;
  const endsEpoch = authority.membership.current.some(({ key }) => key === signer);
  return { ...commit([{ key: keyOf(signer), value }]), endsEpoch };
}
