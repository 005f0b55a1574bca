/** The workload of transfers that the nodes enforce: between random accounts, or all into one. */

import { type Database, VeridurError } from '../../../client/index.js';
import { formatUnits } from '../../../client/protocol/amount.js';
import { itemAt } from '../../../crypto/assert.js';
import { inChunks } from '../targets/target.js';
import { Draws } from './draws.js';

const ASSET = 'EUR';
const DECIMALS = 2;
const ISSUER = 'issuer';
const BUSY_ACCOUNT = 'shop';
/** More than any run can spend, so no transfer has cause to be refused. */
const OPENING_CENTS = 1_000_000_000;
const AMOUNT_CENTS_MAX = 1000;
const OPENED_AT_ONCE = 500;

export class Books {
  aborts = 0;

  readonly #db: Database;
  readonly #names: readonly string[];
  readonly #draws = new Draws();
  readonly #expectedCents: Map<string, number>;

  constructor(db: Database, accounts: number) {
    this.#db = db;
    this.#names = Array.from({ length: accounts }, (_, index) => String(index).padStart(5, '0'));
    this.#expectedCents = new Map([ISSUER, BUSY_ACCOUNT, ...this.#names].map((name) => [name, 0]));
  }

  async open(): Promise<void> {
    const db = this.#db;
    await db.createAsset(ASSET, { decimals: DECIMALS });
    await db.openAccount(ISSUER, { asset: ASSET, overdraft: true });
    await db.openAccount(BUSY_ACCOUNT, { asset: ASSET });
    for (const names of inChunks(this.#names, OPENED_AT_ONCE)) {
      await Promise.all(names.map((name) => db.openAccount(name, { asset: ASSET })));
      await Promise.all(names.map((name) => this.#transfer(ISSUER, name, OPENING_CENTS)));
    }
  }

  payAnyone(): Promise<void> {
    const pair = this.#draws.several(2, this.#names.length);
    const [from, to] = [itemAt(this.#names, itemAt(pair, 0)), itemAt(this.#names, itemAt(pair, 1))];
    return this.#transfer(from, to, 1 + this.#draws.below(AMOUNT_CENTS_MAX));
  }

  payBusyAccount(): Promise<void> {
    const from = itemAt(this.#names, this.#draws.below(this.#names.length));
    return this.#transfer(from, BUSY_ACCOUNT, 1 + this.#draws.below(AMOUNT_CENTS_MAX));
  }

  /** The balances that differ from the acknowledged transfers, which sum to zero. Call it with none in flight. */
  async countWrong(): Promise<number> {
    const found = new Map<string, number>();
    for await (const { name, balance } of this.#db.accounts({ freshness: 'strict' })) {
      found.set(name, Number(balance.replace('.', '')));
    }
    return [...new Set([...this.#expectedCents.keys(), ...found.keys()])].filter(
      (name) => found.get(name) !== this.#expectedCents.get(name),
    ).length;
  }

  /** `transfer` never tries again, so every abort shows here. */
  async #transfer(from: string, to: string, cents: number): Promise<void> {
    try {
      await this.#db.transfer({ from, to, amount: formatUnits(BigInt(cents), DECIMALS) });
    } catch (error) {
      const isAbort = error instanceof VeridurError && ['CONFLICT', 'REFUSED'].includes(error.code);
      if (!isAbort) throw error;
      this.aborts++;
      return;
    }
    this.#expect(from, -cents);
    this.#expect(to, cents);
  }

  #expect(name: string, cents: number): void {
    this.#expectedCents.set(name, (this.#expectedCents.get(name) ?? 0) + cents);
  }
}
