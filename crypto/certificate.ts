/** Statements signed by enough members of a group to be believed. */

import type { Bytes } from './bytes.js';
import { type Hash, Tag, hashFields } from './hash.js';
import { type PublicKey, isSignedBy } from './signature.js';

/** The members that sign for one partition of one cluster during one epoch. */
export interface Group {
  readonly clusterId: Hash;
  readonly partition: number;
  readonly epoch: number;
  readonly members: readonly PublicKey[];
  /** The hash of the header that announced them, unless they are the founders. It names the cluster. */
  readonly handover?: Hash;
}

/** f: how many of `size` members may be faulty. */
export function faultsTolerated(size: number): number {
  return Math.floor((size - 1) / 3);
}

/** f+1: so many members include a correct one. */
export function witnessCount(size: number): number {
  return faultsTolerated(size) + 1;
}

/**
 * Any two sets of this many members share a correct one. It is 2f+1 only when the size is 3f+1:
 * among five or six members, two sets of three might not.
 */
export function quorumCount(size: number): number {
  return Math.ceil((size + faultsTolerated(size) + 1) / 2);
}

/**
 * A statement that means nothing in any other cluster, partition or epoch, nor after another handover.
 * Retired keys can show a new node a false one, and what it then signs must not count after the true one.
 */
export function statementIn(group: Group, tag: Tag, fields: readonly (Hash | number)[]): Hash {
  const { clusterId, handover = clusterId, partition, epoch } = group;
  return hashFields(tag, [handover, partition, epoch, ...fields]);
}

/** "In this view, this sequence number is for the batch with this digest." */
export interface Assignment {
  readonly view: number;
  readonly sequence: number;
  readonly digest: Hash;
}

/** What is signed to propose a batch, and to vote for it. */
export function prepareStatement(group: Group, { view, sequence, digest }: Assignment): Hash {
  return statementIn(group, Tag.prepare, [view, sequence, digest]);
}

/** A member's word that executing this batch at this sequence gave this result. */
export interface Execution {
  readonly sequence: number;
  readonly batchDigest: Hash;
  /** The hash of the block's header. */
  readonly result: Hash;
}

/** What is signed both to certify a snapshot and to make a checkpoint stable. */
export function attestationStatement(group: Group, execution: Execution): Hash {
  const { sequence, batchDigest, result } = execution;
  return statementIn(group, Tag.attestation, [sequence, batchDigest, result]);
}

export interface MemberSignature {
  /** An index into the group's members. */
  readonly member: number;
  readonly signature: Bytes;
}

/** Signatures on one statement, in rising order of member. */
export type Certificate = MemberSignature[];

export function toCertificate(signatures: Iterable<MemberSignature>): Certificate {
  return Array.from(signatures, ({ member, signature }) => ({ member, signature })).sort(
    (first, second) => first.member - second.member,
  );
}

export function isSignedByMember(group: Group, statement: Hash, signed: MemberSignature): boolean {
  const publicKey = group.members[signed.member];
  return publicKey !== undefined && isSignedBy(publicKey, statement, signed.signature);
}

/**
 * Whether at least `threshold` members signed. The rising order is what makes them distinct, and
 * one bad signature spoils the whole, so a certificate carries nothing that goes unchecked.
 *
 * @example isCertified(group, statement, certificate, witnessCount(group.members.length))
 */
export function isCertified(
  group: Group,
  statement: Hash,
  certificate: Certificate,
  threshold: number,
): boolean {
  if (certificate.length < threshold) return false;
  let previous = -1;
  for (const signed of certificate) {
    if (signed.member <= previous || !isSignedByMember(group, statement, signed)) return false;
    previous = signed.member;
  }
  return true;
}
