/**
 * What no correct member signs: two votes for one sequence number of one view, or two headers for one
 * height. Both statements name the epoch and the handover that began it, so those of other epochs,
 * other clusters and other lines of members never conflict.
 */

import { demand } from '../../crypto/assert.js';
import { areEqual, toByteString } from '../../crypto/bytes.js';
import {
  attestationStatement,
  isSignedByMember,
  prepareStatement,
} from '../../crypto/certificate.js';
import { HASH_BYTES } from '../../crypto/hash.js';
import { SIGNATURE_BYTES } from '../../crypto/signature.js';
import type { Cluster } from './cluster.js';
import { type SignedStatement, Testimony } from './generated/wire.js';
import type { Member } from './roster.js';

/** Whose statement it is, and what about. A correct member has one at most for each. */
export type Subject = Omit<Testimony, 'statements'>;

/** Evidence that has been checked. Only `verifyConflict` makes one. */
export interface Conflict {
  readonly accused: Member;
  readonly testimony: Testimony;
  readonly brand: 'Conflict';
}

/** The signatures do not count: a signer can make many for one statement. */
export function differ(first: SignedStatement, second: SignedStatement): boolean {
  return (
    !areEqual(first.batchDigest, second.batchDigest) ||
    !areEqual(first.headerHash, second.headerHash)
  );
}

export function isAuthentic(
  { rosters }: Cluster,
  { roster, member, epoch, view, sequence }: Subject,
  { batchDigest, headerHash, signature }: SignedStatement,
): boolean {
  const first = rosters[roster]?.group;
  const isWellFormed =
    [epoch, view ?? 0, sequence].every(Number.isSafeInteger) &&
    batchDigest.length === HASH_BYTES &&
    headerHash.length === (view === undefined ? HASH_BYTES : 0) &&
    signature.length === SIGNATURE_BYTES;
  if (first === undefined || !isWellFormed) return false;
  const group = { ...first, epoch };
  const [digest, result] = [toByteString(batchDigest), toByteString(headerHash)];
  const statement =
    view === undefined
      ? attestationStatement(group, { sequence, batchDigest: digest, result })
      : prepareStatement(group, { view, sequence, digest });
  return isSignedByMember(group, statement, { member, signature });
}

/** @throws VerificationError unless the member signed both statements, and they differ. */
export function verifyConflict(cluster: Cluster, testimony: Testimony): Conflict {
  const [first, second] = testimony.statements;
  const [roster, successor] = cluster.rosters.slice(testimony.roster);
  const accused = roster?.members[testimony.member];
  demand(roster !== undefined && accused !== undefined, 'its evidence accuses no member');
  demand(
    testimony.epoch >= roster.group.epoch && testimony.epoch < (successor?.group.epoch ?? Infinity),
    'its evidence is from an epoch outside the term of its members',
  );
  demand(
    first !== undefined && second !== undefined && differ(first, second),
    'its evidence lacks two statements that differ',
  );
  demand(
    testimony.statements.every((statement) => isAuthentic(cluster, testimony, statement)),
    `its evidence has a statement that ${accused.name} did not sign`,
  );
  // Encoded afresh, since its fields are views of a frame that may be padded.
  return { accused, testimony: Testimony.decode(Testimony.encode(testimony)), brand: 'Conflict' };
}
