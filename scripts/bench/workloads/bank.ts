/** Balances in plain keys: transfers between two at random, and reads of two at random. */

import type { Target } from '../targets/target.js';
import { Draws } from './draws.js';
import { Table } from './table.js';

export const ACCOUNTS = 10_000;
const OPENING_BALANCE = 1000;
const AMOUNT_MAX = 10;

export class Bank {
  readonly table: Table;
  readonly #draws = new Draws();

  static async open(target: Target, accounts = ACCOUNTS): Promise<Bank> {
    const bank = new Bank(accounts);
    await bank.table.load(target);
    return bank;
  }

  private constructor(accounts: number) {
    this.table = new Table({ prefix: 'account/', rows: accounts, initial: OPENING_BALANCE });
  }

  transfer(target: Target): Promise<void> {
    const amount = 1 + this.#draws.below(AMOUNT_MAX);
    return this.table.update(target, this.#draws.several(2, this.table.rows), () => [
      -amount,
      amount,
    ]);
  }

  readTwo(target: Target): Promise<void> {
    return this.table.read(target, this.#draws.several(2, this.table.rows));
  }
}
