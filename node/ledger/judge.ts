/** Decides one transaction. The order of the checks is part of the protocol: an outcome names the first that fails. */

import { type Operation, Verdict } from '../../client/protocol/generated/ledger.js';
import { Right } from '../../client/protocol/rights.js';
import type { Write } from '../../client/protocol/transaction.js';
import type { ByteString } from '../../crypto/bytes.js';
import { createAsset, openAccount } from './accounts.js';
import { approve, withdraw } from './approvals.js';
import { certify } from './certification.js';
import { findInvalid } from './form.js';
import { noteReady } from './members.js';
import { rejoin } from './rejoin.js';
import { type Case, type Ruling, abort, commit } from './ruling.js';
import { Transfers } from './transfers.js';

export function judge(given: Case): Ruling {
  const { transaction, state, authority } = given;
  if (!authority.maySign(transaction)) return abort(Verdict.unauthorized);
  const invalid = findInvalid(transaction);
  if (invalid !== undefined) return abort(Verdict.invalid, invalid);
  if (transaction.operation !== undefined) return operate(transaction.operation, given);

  const transfers = transaction.transfers.length > 0 ? new Transfers(given) : undefined;
  return (
    // A retry must be known as one first: what it reads or appends, its first run has changed.
    transfers?.checkPayersAndIds() ??
    // Before certification, whose verdict would tell whether a guess at a version or digest was right.
    checkRights(given) ??
    certify(transaction, state) ??
    checkHolds(given) ??
    transfers?.post() ??
    commit(transaction.writes)
  );
}

/** What an operation writes is known only once it has been worked out. */
function operate(operation: Operation, given: Case): Ruling {
  const ruling = effectOf(operation, given);
  const transaction = { ...given.transaction, writes: ruling.writes };
  return checkHolds({ ...given, transaction }) ?? ruling;
}

function effectOf(operation: Operation, given: Case): Ruling {
  if (operation.createAsset) return createAsset(operation.createAsset, given);
  if (operation.openAccount) return openAccount(operation.openAccount, given);
  if (operation.approve) return approve(operation.approve, given);
  if (operation.withdraw) return withdraw(operation.withdraw, given);
  if (operation.ready !== undefined) return noteReady(operation.ready, given);
  // The others concern partitions, and `partitions/exchange.ts` carries them out.
  return operation.rejoin ? rejoin(given) : commit();
}

function checkHolds({ transaction, site }: Case): Ruling | undefined {
  const held = site.findHeld(transaction);
  return held === undefined ? undefined : abort(Verdict.held, held);
}

function checkRights({ transaction, state, authority }: Case): Ruling | undefined {
  const { signer, reads, ranges, writes } = transaction;
  const rights = authority.rightsOf(signer);
  const mayWrite = ({ key, value }: Write): boolean =>
    rights.allows(Right.write, key) ||
    (rights.allows(Right.append, key) && value !== undefined && state.get(key) === undefined);
  const beyond: ByteString | undefined =
    reads.find(({ key }) => !authority.mayRead(signer, key))?.key ??
    ranges.find((range) => !authority.mayScan(signer, range))?.gte ??
    writes.find((write) => !mayWrite(write))?.key;
  return beyond === undefined ? undefined : abort(Verdict.unauthorized, beyond);
}
