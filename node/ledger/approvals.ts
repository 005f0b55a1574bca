/** An admin action takes effect with the approval that makes up the threshold. */

import { AdminAction, Verdict } from '../../client/protocol/generated/ledger.js';
import { ApprovalRecord } from '../../client/protocol/generated/records.js';
import { SystemKey, actionIdOf } from '../../client/protocol/governance.js';
import { rangeOfPrefix } from '../../client/protocol/keyspace.js';
import { APPROVALS_MAX, APPROVAL_LIFETIME_MS } from '../../client/protocol/limits.js';
import type { Write } from '../../client/protocol/transaction.js';
import { type ByteString, toBytes, toByteString } from '../../crypto/bytes.js';
import type { PublicKey } from '../../crypto/signature.js';
import { effectOf, undoes } from './admin-actions.js';
import { type Case, type Ruling, abort, commit, unsalted } from './ruling.js';

export function approve(action: AdminAction, given: Case): Ruling {
  const { transaction, authority } = given;
  if (!authority.isAdmin(transaction.signer)) return abort(Verdict.unauthorized);
  const ruling = count(action, given);
  if (ruling.verdict !== Verdict.committed) return ruling;

  // An approval is left over if the admins settled on another wording. With it, one of them could give
  // back alone what they have since taken away.
  const written = new Set(ruling.writes.map(({ key }) => key));
  const undone = approvalsOf(transaction.signer, given).filter((key) => {
    const record = recordAt(key, given);
    return record && !written.has(key) && undoes(action, AdminAction.decode(record.action));
  });
  return { ...ruling, writes: [...ruling.writes, ...undone.map(deleteOf)] };
}

function count(action: AdminAction, given: Case): Ruling {
  const { transaction, state, authority } = given;
  // One that comes after the action has taken effect must not be kept, to count another day.
  const effect = effectOf(action, given);
  if (effect.writes.length === 0) return effect;

  const { keys: admins, threshold } = authority.admins;
  const actionId = actionIdOf(action);
  const own = SystemKey.approval(transaction.signer, actionId);
  const all = admins.map((admin) => SystemKey.approval(admin, actionId));
  const approvalsLacking =
    threshold - all.filter((key) => key === own || isLive(key, given)).length;
  if (approvalsLacking > 0) return keep(own, action, approvalsLacking, given);

  // Those of an admin who leaves would count again if it came back.
  const leaver = action.admins?.remove;
  const spent = new Set([
    ...all.filter((key) => state.get(key) !== undefined),
    ...(leaver === undefined ? [] : approvalsOf(toByteString(leaver), given)),
  ]);
  return commit([...effect.writes, ...Array.from(spent, deleteOf)]);
}

export function withdraw(action: AdminAction, { transaction, state, authority }: Case): Ruling {
  if (!authority.isAdmin(transaction.signer)) return abort(Verdict.unauthorized);
  const own = SystemKey.approval(transaction.signer, actionIdOf(action));
  return commit(state.get(own) === undefined ? [] : [deleteOf(own)]);
}

/** Also clears away those of the admin's other approvals that have expired. */
function keep(own: ByteString, action: AdminAction, approvalsLacking: number, given: Case): Ruling {
  const others = approvalsOf(given.transaction.signer, given).filter((key) => key !== own);
  const expired = others.filter((key) => !isLive(key, given));
  if (others.length - expired.length >= APPROVALS_MAX) return abort(Verdict.tooMany, own);
  const record = ApprovalRecord.encode({
    action: AdminAction.encode(action),
    expiryMs: given.block.timeMs + APPROVAL_LIFETIME_MS,
  });
  // A change of members may leave other partitions as they are, and all must keep the same other approvals.
  const isOwnAffair = action.members !== undefined && given.authority.cluster.splits.length > 0;
  const cleared = isOwnAffair ? expired.filter((key) => isAboutMembers(key, given)) : expired;
  const writes = [{ key: own, value: toByteString(record) }, ...cleared.map(deleteOf)];
  return { ...commit(writes), approvalsLacking };
}

function approvalsOf(admin: PublicKey, { state }: Case): ByteString[] {
  return Array.from(state.range(rangeOfPrefix(SystemKey.approval(admin))), ({ key }) => key);
}

function isLive(key: ByteString, given: Case): boolean {
  const { block } = given;
  const record = recordAt(key, given);
  return record !== undefined && record.expiryMs >= block.timeMs;
}

function isAboutMembers(key: ByteString, given: Case): boolean {
  const record = recordAt(key, given);
  return record !== undefined && AdminAction.decode(record.action).members !== undefined;
}

function recordAt(key: ByteString, { read }: Case): ApprovalRecord | undefined {
  const record = unsalted(read(key));
  return record === undefined ? undefined : ApprovalRecord.decode(toBytes(record));
}

function deleteOf(key: ByteString): Write {
  return { key, value: undefined };
}
