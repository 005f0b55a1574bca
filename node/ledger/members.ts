/**
 * A change of members has two steps. The admins say who the next members are. The change then waits
 * until a quorum of those have said that they are ready, so that nobody hands the ledger over to nodes
 * that are not there. The block in which that happens ends its epoch, and lists them in its header.
 */

import { type MembersChange, Verdict } from '../../client/protocol/generated/ledger.js';
import { type Membership, SystemKey, membershipRecord } from '../../client/protocol/governance.js';
import { type RosterEntry, fromRosterBody } from '../../client/protocol/header.js';
import { MEMBERS_MAX } from '../../client/protocol/limits.js';
import { only } from '../../client/protocol/partitions/splits.js';
import { toByteString } from '../../crypto/bytes.js';
import { quorumCount } from '../../crypto/certificate.js';
import { type Case, type Ruling, abort, commit } from './ruling.js';

/** It builds on a change that is still waiting, which the opposite change therefore calls off. */
export function changeMembers(change: MembersChange, given: Case): Ruling {
  const { authority } = given;
  if (change.partitions !== 0 && !(change.partitions & only(authority.cluster.group.partition)))
    return commit();
  const { current, next, change: number } = authority.membership;
  const before = next.length > 0 ? next : current;
  const removed = change.remove.map(toByteString);
  const after = before.filter(({ name }) => !removed.includes(name));

  for (const entry of change.replace.map(fromRosterBody)) {
    const place = after.findIndex(({ name }) => name === entry.name);
    const replaced = after[place];
    if (replaced === undefined) return abort(Verdict.noSuchMember, entry.name);
    after[place] = { ...entry, address: entry.address || replaced.address };
  }
  for (const entry of change.add.map(fromRosterBody)) {
    const namesake = after.find(({ name }) => name === entry.name);
    if (namesake === undefined) after.push(entry);
    else if (!isSame([namesake], [entry])) return abort(Verdict.nameTaken, entry.name);
  }

  for (const { name, key } of after) {
    const isOthers = [...current, ...after].some((each) => each.key === key && each.name !== name);
    if (isOthers || authority.isClient(key)) return abort(Verdict.keyInUse, key);
  }
  const recordKey = SystemKey.members(authority.cluster);
  if (after.length > MEMBERS_MAX) return abort(Verdict.tooMany, recordKey);
  if (after.length === 0) return abort(Verdict.tooFew, recordKey);
  if (isSame(after, before)) return commit();
  const waiting = isSame(after, current) ? [] : after;
  return save({ current, next: waiting, change: number + 1, ready: [] }, given);
}

/** One that is late, or is for no change at all, does nothing but make a block. */
export function noteReady(number: number, given: Case): Ruling {
  const { signer } = given.transaction;
  const { current, next, change, ready } = given.authority.membership;
  const isAwaited = next.some(({ key }) => key === signer) && !ready.includes(signer);
  if (number !== change || !isAwaited) return commit();
  if (ready.length + 1 < quorumCount(next.length))
    return save({ current, next, change, ready: [...ready, signer] }, given);
  const handover = save({ current: next, next: [], change, ready: [] }, given);
  return { ...handover, endsEpoch: true, nextMembers: next };
}

function save(membership: Membership, { authority }: Case): Ruling {
  return commit([
    { key: SystemKey.members(authority.cluster), value: membershipRecord(membership) },
  ]);
}

function isSame(first: readonly RosterEntry[], second: readonly RosterEntry[]): boolean {
  const textOf = (entries: readonly RosterEntry[]): string =>
    membershipRecord({ current: entries, next: [], change: 0, ready: [] });
  return textOf(first) === textOf(second);
}
