/**
 * Lets a newcomer vote in an epoch that began before its nonce was ordered. The quorum that said
 * "ready" may have had faulty members in it, and if those fall silent, nothing more is ordered without
 * the newcomer: not that nonce either.
 *
 * The argument is that of `joining.ts`, made for one epoch. The ledger shows that no life of this key
 * may vote there by a rejoin. So any that did was vouched for by a quorum of the epoch's members, and
 * a correct one of those would not vouch for this life too.
 */

import { itemAt } from '../../crypto/assert.js';
import { quorumCount } from '../../crypto/certificate.js';
import type { PublicKey } from '../../crypto/signature.js';
import type { Chain } from '../chain.js';
import { Status, type VoteLog } from '../storage/vote-log.js';

interface Candidate {
  readonly self: PublicKey;
  readonly chain: Chain;
  readonly votes: VoteLog;
  /** The nodes that know no earlier life of it. */
  readonly confirmers: ReadonlySet<PublicKey>;
}

/** A founder may have voted with no trace in the ledger, and so is never one. */
export function isNewcomer({ self, chain, votes }: Omit<Candidate, 'confirmers'>): boolean {
  return votes.standing.status === Status.joining && !chain.cluster.group.members.includes(self);
}

/** Whether it may now start a log for the epoch that its chain is in. */
export function isVouchedFor(candidate: Candidate): boolean {
  const { self, chain, votes, confirmers } = candidate;
  const { epoch, roster } = chain.term;
  const { members } = itemAt(chain.cluster.rosters, roster).group;
  if (!isNewcomer(candidate) || !members.includes(self) || epoch <= votes.standing.epoch)
    return false;
  const vouchers = members.filter((key) => key === self || confirmers.has(key));
  return vouchers.length >= quorumCount(members.length) && chain.lastRejoinOf(self) === undefined;
}
