/** The workload: accounts, transfers between two at random, and reads of two at random. */

import { Draws } from './draws.js';
import type { Target } from './targets/target.js';

export const ACCOUNTS = 10_000;
const OPENING_BALANCE = 1000;
const AMOUNT_MAX = 10;

export interface Audit {
  readonly total: number;
  readonly expectedTotal: number;
  /** Those that differ from what the acknowledged transfers add up to, or should not exist. */
  readonly wrongAccounts: number;
  readonly holds: boolean;
}

export class Bank {
  /** Transfers that committed, and the runs that they took, those after conflicts included. */
  commits = 0;
  attempts = 0;

  readonly #target: Target;
  readonly #keys = Array.from(
    { length: ACCOUNTS },
    (_, index) => `account/${String(index).padStart(5, '0')}`,
  );
  /** The right total would hide a transfer that was lost whole or applied twice. These do not. */
  readonly #expected = new Map(this.#keys.map((key) => [key, OPENING_BALANCE]));
  readonly #draws = new Draws();

  constructor(target: Target) {
    this.#target = target;
  }

  open(): Promise<void> {
    return this.#target.load(new Map(this.#keys.map((key) => [key, String(OPENING_BALANCE)])));
  }

  async transfer(): Promise<void> {
    const [from, to] = this.#draws.twoOf(this.#keys);
    const amount = 1 + this.#draws.below(AMOUNT_MAX);
    await this.#target.update([from, to], ([fromBalance, toBalance]) => {
      this.attempts++;
      return [String(Number(fromBalance) - amount), String(Number(toBalance) + amount)];
    });
    this.commits++;
    this.#expect(from, -amount);
    this.#expect(to, amount);
  }

  async readTwo(): Promise<void> {
    const balances = await this.#target.read(this.#draws.twoOf(this.#keys));
    if (balances.includes(undefined)) throw new Error('an account that was loaded has no balance');
  }

  /** Call it with no transfer in flight. */
  async audit(): Promise<Audit> {
    const rows = await this.#target.dump();
    const total = [...rows.values()].reduce((sum, balance) => sum + Number(balance), 0);
    const expectedTotal = ACCOUNTS * OPENING_BALANCE;
    const wrongAccounts = [...new Set([...this.#keys, ...rows.keys()])].filter(
      (key) => Number(rows.get(key)) !== this.#expected.get(key),
    ).length;
    return {
      total,
      expectedTotal,
      wrongAccounts,
      holds: total === expectedTotal && wrongAccounts === 0,
    };
  }

  #expect(key: string, change: number): void {
    this.#expected.set(key, (this.#expected.get(key) ?? 0) + change);
  }
}
