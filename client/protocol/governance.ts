/**
 * The system's space: who may do what, who the admins are, and who the members. The tree starts
 * empty, so until a record is first written, the cluster file stands in for it.
 */

import { decodeOrReject } from '../../crypto/assert.js';
import { type ByteString, EMPTY, concat, toBytes, toByteString } from '../../crypto/bytes.js';
import { type Hash, Tag, hashFields } from '../../crypto/hash.js';
import type { PublicKey } from '../../crypto/signature.js';
import type { Cluster } from './cluster.js';
import { AdminAction } from './generated/ledger.js';
import { AdminsRecord, MembersRecord, RightsRecord } from './generated/records.js';
import { type RosterEntry, fromRosterBody, toRosterBody } from './header.js';
import { toSystemKey } from './keyspace.js';
import { ALL_RIGHTS, NO_RIGHTS, Rights } from './rights.js';

/** With arguments left out, these give what all such keys start with. */
export const SystemKey = {
  /** A RightsRecord. */
  rights: (key: PublicKey = EMPTY) => toSystemKey('rights', key),
  /** Empty. It is there if the key owns an account. */
  owner: (key: PublicKey) => toSystemKey('owner', key),
  /** An AdminsRecord. This and the next name the cluster, so that a new genesis starts from its own file. */
  admins: ({ id }: Cluster) => toSystemKey('admins', id),
  /** A MembersRecord. */
  members: ({ id }: Cluster) => toSystemKey('members', id),
  /** An ApprovalRecord. */
  approval: (admin: PublicKey = EMPTY, actionId: Hash = EMPTY) =>
    toSystemKey('approval', concat(admin, actionId)),
};

export interface Admins {
  /** In rising order. */
  readonly keys: readonly PublicKey[];
  readonly threshold: number;
}

export interface Membership {
  readonly current: readonly RosterEntry[];
  /** Empty unless a change has been approved, and waits for a quorum of these to be ready. */
  readonly next: readonly RosterEntry[];
  /** The number of that change. */
  readonly change: number;
  readonly ready: readonly PublicKey[];
}

export function actionIdOf(action: AdminAction): Hash {
  return hashFields(Tag.adminAction, [AdminAction.encode(action)]);
}

export function rightsIn(cluster: Cluster, key: PublicKey, record: ByteString | undefined): Rights {
  if (record === undefined) return cluster.clients.has(key) ? ALL_RIGHTS : NO_RIGHTS;
  return Rights.of(decodeOrReject(RightsRecord, toBytes(record)));
}

export function adminsIn(cluster: Cluster, record: ByteString | undefined): Admins {
  if (record === undefined) return cluster.admins;
  const { keys, threshold } = decodeOrReject(AdminsRecord, toBytes(record));
  return { keys: keys.map(toByteString), threshold };
}

export function membershipIn(cluster: Cluster, record: ByteString | undefined): Membership {
  if (record === undefined) return { current: cluster.founders, next: [], change: 0, ready: [] };
  const { current, next, change, ready } = decodeOrReject(MembersRecord, toBytes(record));
  return {
    current: current.map(fromRosterBody),
    next: next.map(fromRosterBody),
    change,
    ready: ready.map(toByteString),
  };
}

export function rightsRecord(rights: Rights): ByteString {
  return toByteString(RightsRecord.encode(rights.toRecord()));
}

export function adminsRecord({ keys, threshold }: Admins): ByteString {
  return toByteString(AdminsRecord.encode({ keys: keys.map(toBytes), threshold }));
}

export function membershipRecord({ current, next, change, ready }: Membership): ByteString {
  return toByteString(
    MembersRecord.encode({
      current: current.map(toRosterBody),
      next: next.map(toRosterBody),
      change,
      ready: ready.map(toBytes),
    }),
  );
}
