/** Accounts and statements, from verified rows of the books. */

import { assert, decodeOrReject } from '../../crypto/assert.js';
import { type ByteString, toBytes, toByteString, toHex } from '../../crypto/bytes.js';
import { toText } from '../encoding.js';
import { formatUnits, toUnits } from '../protocol/amount.js';
import { BookKey, type Transfer, nameIn } from '../protocol/books.js';
import { invalidInput, quote } from '../protocol/errors.js';
import { AccountRecord, EntryRecord } from '../protocol/generated/records.js';
import { READ_ROWS_MAX } from '../protocol/limits.js';
import type { View } from '../transaction/snapshot-view.js';
import type { Account, StatementEntry } from './types.js';

interface StoredRow {
  readonly key: ByteString;
  readonly value: ByteString;
}

/** `pending` are the reader's own transfers, which it has not yet committed. */
export function toAccount({ key, value }: StoredRow, pending: readonly Transfer[] = []): Account {
  const record = decodeOrReject(AccountRecord, toBytes(value));
  const name = nameIn(key);
  let balance = BigInt(record.balance);
  for (const { payer, payee, amount } of pending) {
    if (payer !== name && payee !== name) continue;
    const units = toUnits(amount, record.decimals);
    if (units === undefined) throw invalidInput(inexactAmount(amount));
    balance += payer === name ? -units : units;
  }
  return accountFrom(key, { ...record, balance: String(balance) });
}

/** As it is stored. A verifier needs no more than this. */
export function accountFrom(key: ByteString, record: AccountRecord): Account {
  return {
    name: toText(nameIn(key)),
    asset: toText(record.asset),
    owner: toHex(toByteString(record.owner)),
    overdraft: record.overdraft,
    balance: formatUnits(BigInt(record.balance), record.decimals),
    entries: record.entryCount,
  };
}

export function inexactAmount(amount: string): string {
  return `the amount ${quote(amount)} has more decimals than its asset, or is past 128 bits; amounts are never rounded, so give an exact one`;
}

/** It is complete because the account's row says how many entries there are, and each is read by its number. */
export async function* readStatement(
  view: View,
  account: StoredRow,
  { reverse, limit }: { reverse: boolean; limit: number },
): AsyncGenerator<StatementEntry, undefined> {
  const { decimals, entryCount } = decodeOrReject(AccountRecord, toBytes(account.value));
  const keyOf = (entry: number): ByteString => BookKey.entry(nameIn(account.key), entry);
  const count = Math.min(entryCount, limit);
  for (let done = 0; done < count; done += READ_ROWS_MAX) {
    const page = Array.from({ length: Math.min(READ_ROWS_MAX, count - done) }, (_, index) =>
      reverse ? entryCount - done - index : 1 + done + index,
    );
    const { rows } = await view.get(page.map(keyOf));
    for (const entry of page) {
      const row = rows.get(keyOf(entry));
      assert(row !== undefined, 'a certified account has all its entries');
      const record = decodeOrReject(EntryRecord, toBytes(row.value));
      yield {
        entry,
        transferId: toText(record.transferId),
        counterparty: toText(record.counterparty),
        amount: formatUnits(BigInt(record.amount), decimals),
        balance: formatUnits(BigInt(record.balance), decimals),
        memo: toText(record.memo),
        id: toHex(toByteString(record.transactionId)),
        height: record.height,
        timeMs: record.timeMs,
      };
    }
  }
}
