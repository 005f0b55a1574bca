/**
 * One transaction's transfers. They say how much to move and not what the balances were, so they read
 * nothing, and any number of them on one account commit side by side. Of a transfer between two
 * partitions, each works out its own side.
 */

import { UNITS_MAX, toUnits } from '../../client/protocol/amount.js';
import { BookKey, type Transfer } from '../../client/protocol/books.js';
import { SALT_BYTES } from '../../client/protocol/digest.js';
import { Verdict } from '../../client/protocol/generated/ledger.js';
import { AccountRecord, EntryRecord } from '../../client/protocol/generated/records.js';
import { assert, itemAt } from '../../crypto/assert.js';
import {
  type ByteString,
  areEqual,
  concat,
  fromUint64,
  slice,
  toBytes,
  toByteString,
  toUint64,
} from '../../crypto/bytes.js';
import { type Case, type RuledWrite, type Ruling, abort, commit, unsalted } from './ruling.js';

/** An account, as the transfers so far would leave it. */
interface Account {
  readonly name: ByteString;
  readonly record: AccountRecord;
  balance: bigint;
  entryCount: number;
  /**
   * For the salts of its records. A payer knows the nonce, and with that alone could try balances
   * against the payee's digest, which proofs show to its neighbours. So the last salt goes in too.
   */
  readonly secret: ByteString;
}

export class Transfers {
  readonly #case: Case;
  readonly #accounts = new Map<ByteString, Account | undefined>();

  constructor(given: Case) {
    this.#case = given;
  }

  /** Returns undefined if the signer owns every payer, and every id is new. */
  checkPayersAndIds(): Ruling | undefined {
    const { signer } = this.#case.transaction;
    const transfers = this.#case.transaction.transfers.filter(({ payer }) => this.#keeps(payer));
    const keys = new Set<ByteString>();
    const repeats: { key: ByteString; first: ByteString }[] = [];
    for (const transfer of transfers) {
      const key = BookKey.transfer(transfer);
      const payer = this.#account(transfer.payer);
      if (payer === undefined && this.#isHeld(transfer)) return abort(Verdict.held, key);
      if (payer === undefined || toByteString(payer.record.owner) !== signer)
        return abort(Verdict.unauthorized, key);
      const units = toUnits(transfer.amount, payer.record.decimals);
      if (units === undefined) return abort(Verdict.inexactAmount, key);
      const earlier = this.#earlierEntry(transfer);
      if (keys.has(key) || (earlier && !isExactRepeat(transfer, units, earlier)))
        return abort(Verdict.idReused, key);
      if (earlier) repeats.push({ key, first: toByteString(earlier.transactionId) });
      keys.add(key);
    }
    if (repeats.length === 0) return undefined;
    const { key, first } = itemAt(repeats, 0);
    return repeats.length === transfers.length
      ? abort(Verdict.duplicate, first)
      : abort(Verdict.idReused, key);
  }

  /** Each in its turn must be covered. A credit has no limit, so no refusal tells of a payee's balance. */
  post(): Ruling {
    const { transaction } = this.#case;
    const writes: RuledWrite[] = [...transaction.writes];
    for (const transfer of transaction.transfers) {
      const key = BookKey.transfer(transfer);
      const [payer, payee] = [this.#account(transfer.payer), this.#account(transfer.payee)];
      const either = payer ?? payee;
      const units = either && toUnits(transfer.amount, either.record.decimals);
      const isAlike = !payer || !payee || areEqual(payee.record.asset, payer.record.asset);
      if (units === undefined || !isAlike || (!payee && this.#keeps(transfer.payee)))
        return abort(Verdict.noSuchPayee, key);
      if (payer) {
        const shortfall = this.#findShortfall(payer, units);
        if (shortfall !== undefined) return abort(shortfall, key);
        writes.push(this.#enter(transfer, payer, -units, transfer.payee), {
          key,
          value: fromUint64(payer.entryCount),
          secret: payer.secret,
        });
      }
      if (payee) writes.push(this.#enter(transfer, payee, units, transfer.payer));
    }
    for (const account of this.#accounts.values()) if (account) writes.push(writeOf(account));
    return commit(writes);
  }

  /** What pending transactions may take is set aside for them. It is `held` if their ends would decide. */
  #findShortfall({ name, record, balance }: Account, units: bigint): Verdict | undefined {
    const spare = balance - units + (record.overdraft ? UNITS_MAX : 0n);
    const { debit, credit } = this.#case.site.pendingFor(name);
    if (spare >= debit) return undefined;
    return spare + credit < 0n ? Verdict.overdrawn : Verdict.held;
  }

  /** The opening of its payer may have ended in other partitions, and have been acknowledged. */
  #isHeld(transfer: Transfer): boolean {
    const { transaction, site } = this.#case;
    const alone = { ...transaction, reads: [], ranges: [], writes: [], transfers: [transfer] };
    return site.findHeld(alone) !== undefined;
  }

  #keeps(name: ByteString): boolean {
    return this.#case.site.keeps(BookKey.account(name));
  }

  #enter({ id, memo }: Transfer, account: Account, units: bigint, other: ByteString): RuledWrite {
    const { transaction, block } = this.#case;
    account.balance += units;
    const entry = EntryRecord.encode({
      transferId: toBytes(id),
      counterparty: toBytes(other),
      amount: String(units),
      balance: String(account.balance),
      memo: toBytes(memo),
      transactionId: toBytes(transaction.id),
      height: block.height,
      timeMs: block.timeMs,
    });
    const key = BookKey.entry(account.name, ++account.entryCount);
    return { key, value: toByteString(entry), secret: account.secret };
  }

  #account(name: ByteString): Account | undefined {
    if (this.#accounts.has(name)) return this.#accounts.get(name);
    const salted = this.#case.read(BookKey.account(name));
    let account: Account | undefined;
    if (salted !== undefined) {
      const record = AccountRecord.decode(toBytes(slice(salted, SALT_BYTES)));
      const secret = concat(slice(salted, 0, SALT_BYTES), this.#case.transaction.nonce);
      const { balance, entryCount } = record;
      account = { name, record, balance: BigInt(balance), entryCount, secret };
    }
    this.#accounts.set(name, account);
    return account;
  }

  #earlierEntry(transfer: Transfer): EntryRecord | undefined {
    const { read } = this.#case;
    const number = unsalted(read(BookKey.transfer(transfer)));
    if (number === undefined) return undefined;
    const entry = unsalted(read(BookKey.entry(transfer.payer, toUint64(number))));
    assert(entry !== undefined, "a transfer's id leads to its entry");
    return EntryRecord.decode(toBytes(entry));
  }
}

function isExactRepeat({ payee, memo }: Transfer, units: bigint, earlier: EntryRecord): boolean {
  return (
    toByteString(earlier.counterparty) === payee &&
    earlier.amount === String(-units) &&
    toByteString(earlier.memo) === memo
  );
}

function writeOf({ name, record, balance, entryCount, secret }: Account): RuledWrite {
  const value = AccountRecord.encode({ ...record, balance: String(balance), entryCount });
  return { key: BookKey.account(name), value: toByteString(value), secret };
}
