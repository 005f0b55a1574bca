/**
 * Adds up the accounts of one state. It shares no code with the rules for transfers, and needs no
 * history, so it finds money that a bug in them has made or lost, also in blocks that are pruned.
 */

import { toText } from '../../client/encoding.js';
import { formatUnits } from '../../client/protocol/amount.js';
import { ALL_ACCOUNTS, ALL_ASSETS, nameIn } from '../../client/protocol/books.js';
import { SALT_BYTES } from '../../client/protocol/digest.js';
import { VeridurError, quote } from '../../client/protocol/errors.js';
import { AccountRecord, AssetRecord } from '../../client/protocol/generated/records.js';
import { isIn } from '../../client/protocol/keyspace.js';
import { DECIMALS_MAX } from '../../client/protocol/limits.js';
import { decodeOrReject, unlessRejected } from '../../crypto/assert.js';
import { type ByteString, type Bytes, toByteString } from '../../crypto/bytes.js';

const FAULTS_NAMED_MAX = 5;
const UNITS = /^-?\d{1,80}$/;

export interface AssetTotal {
  readonly asset: string;
  readonly accounts: number;
  /** The sum of the balances above zero, and so of the overdrafts too. */
  readonly issued: string;
}

interface Tally {
  accounts: number;
  credit: bigint;
  debit: bigint;
  /** As its accounts and its own record give them. */
  readonly decimals: Set<number>;
  isCreated: boolean;
}

export class TrialBalance {
  readonly #tallies = new Map<ByteString, Tally>();
  readonly #faults: string[] = [];
  #faultCount = 0;

  /** Takes any row of the state, once. */
  add(key: ByteString, saltedValue: Bytes): void {
    const value = saltedValue.subarray(SALT_BYTES);
    if (isIn(ALL_ACCOUNTS, key)) this.#addAccount(nameIn(key), value);
    else if (isIn(ALL_ASSETS, key)) this.#addAsset(nameIn(key), value);
  }

  /** For when all rows of the state at `height` are in. The totals are in order of code. */
  close(height: number): AssetTotal[] {
    const totals = [...this.#tallies.keys()].sort().map((code) => this.#totalOf(code));
    if (this.#faultCount === 0) return totals;
    const unnamed = this.#faultCount - this.#faults.length;
    const faults = [...this.#faults, ...(unnamed > 0 ? [`and ${unnamed} more`] : [])];
    throw new VeridurError(
      'BAD_PROOF',
      `the books at height ${height} are wrong: ${faults.join('; ')}; that state is validly certified, so too many members are faulty or their release has a bug: stop paying, and audit earlier backups`,
    );
  }

  #addAccount(name: ByteString, value: Bytes): void {
    const record = unlessRejected(() => decodeOrReject(AccountRecord, value));
    if (record === undefined || !UNITS.test(record.balance) || record.decimals > DECIMALS_MAX)
      return this.#note(`account ${named(name)} has a malformed record`);
    const [code, units] = [toByteString(record.asset), BigInt(record.balance)];
    const tally = this.#tallyOf(code);
    tally.accounts++;
    tally.decimals.add(record.decimals);
    if (units < 0n) tally.debit -= units;
    else tally.credit += units;
    if (units < 0n && !record.overdraft) {
      this.#note(
        `account ${named(name)} of asset ${named(code)} has no overdraft, and holds ${formatUnits(units, record.decimals)}`,
      );
    }
  }

  #addAsset(code: ByteString, value: Bytes): void {
    const record = unlessRejected(() => decodeOrReject(AssetRecord, value));
    if (record === undefined || record.decimals > DECIMALS_MAX)
      return this.#note(`asset ${named(code)} has a malformed record`);
    const tally = this.#tallyOf(code);
    tally.isCreated = true;
    tally.decimals.add(record.decimals);
  }

  #totalOf(code: ByteString): AssetTotal {
    const { accounts, credit, debit, decimals, isCreated } = this.#tallyOf(code);
    const format = (units: bigint): string => formatUnits(units, Math.max(...decimals));
    const asset = `asset ${named(code)}`;
    if (credit !== debit) this.#note(`${asset} sums to ${format(credit - debit)}, not to zero`);
    if (!isCreated) this.#note(`${asset} has accounts, and was never created`);
    if (decimals.size > 1) this.#note(`${asset} and its accounts differ in their decimals`);
    return { asset: toText(code), accounts, issued: format(credit) };
  }

  #tallyOf(code: ByteString): Tally {
    let tally = this.#tallies.get(code);
    if (tally === undefined) {
      tally = { accounts: 0, credit: 0n, debit: 0n, decimals: new Set(), isCreated: false };
      this.#tallies.set(code, tally);
    }
    return tally;
  }

  #note(fault: string): void {
    if (++this.#faultCount <= FAULTS_NAMED_MAX) this.#faults.push(fault);
  }
}

function named(name: ByteString): string {
  return quote(toText(name));
}
