import { UNANSWERED } from '../../clients/client.js';
import { MINT, VAULT, purseOf } from '../keys.js';
import { SplitClient } from './client.js';

const FUNDS = 10;

/** Pays between the partitions, from accounts that often cannot cover two payments, and adds them up. */
export class Teller extends SplitClient {
  #transferCount = 0;

  constructor(run, number) {
    super(run, `teller ${number}`, run.keys.banker);
  }

  async openBooks() {
    const { db } = this;
    const purses = [...this.sessions.keys()].map(purseOf);
    // An opening is held for as long as an admin's action is pending.
    const together = (calls) =>
      Promise.all(
        calls.map(async (call) => {
          while ((await this.insist(call)).code === 'CONFLICT');
        }),
      );
    await together(['EUR', 'GOLD'].map((code) => () => db.createAsset(code, { decimals: 0 })));
    await together([
      () => db.openAccount(MINT, { asset: 'EUR', overdraft: true }),
      () => db.openAccount(VAULT, { asset: 'GOLD' }),
      ...purses.map((name) => () => db.openAccount(name, { asset: 'EUR' })),
    ]);
    await together(
      purses.map((to) => () => db.transfer({ id: to, from: MINT, to, amount: `${FUNDS}` })),
    );
  }

  work() {
    return this.keepBusy(() =>
      Promise.all([this.#pay(), this.world.random.chance(0.4) && this.#addUp()]),
    );
  }

  /** As the manual says: after OUTCOME_UNKNOWN, the same again under the same ids. */
  async #pay() {
    const { random, auditor } = this.world;
    const transfers = Array.from({ length: random.pick([1, 1, 1, 2]) }, () => this.#drawTransfer());
    const doubts = [];
    const send = async () => {
      const tx = this.db.begin();
      for (const transfer of transfers) tx.transfer(transfer);
      return tx.commit().catch((error) => {
        if (error.code === 'OUTCOME_UNKNOWN') doubts.push(error.id);
        throw error;
      });
    };
    const { code } = await this.insist(send);
    const isMade = ({ from, id }) => auditor.payments.has(`${from} ${id}`);
    if (code === 'committed' && !transfers.every(isMade))
      this.world.fail(`a payment of ${this.name} was acknowledged, and is not in the books`);
    if (code === 'committed' && random.chance(0.15)) await this.attempt(send);
    if (doubts.length > 0) await this.#askAfter(doubts[0]);
  }

  #drawTransfer() {
    const { random } = this.world;
    const [from, other] = this.drawPartitions().map(purseOf);
    return {
      id: `${this.name} ${this.#transferCount++}`,
      from,
      to: random.chance(0.7) ? other : random.pick([MINT, VAULT, VAULT, '1nobody']),
      amount: `${random.integer(3, FUNDS)}`,
    };
  }

  async #askAfter(id) {
    const { auditor, counters } = this.world;
    const { value: [outcome] = [] } = await this.attempt(async () => [await this.db.outcome(id)]);
    if (outcome === undefined) return;
    counters.add(`partitions: told after OUTCOME_UNKNOWN: ${outcome.outcome}`);
    if (outcome.outcome === 'never') return auditor.ruleOut(id);
    const { verdict } = auditor.outcomes.get(id) ?? {};
    const status = ['committed', 'duplicate'].includes(verdict)
      ? 'committed'
      : verdict && 'aborted';
    if (outcome.outcome !== 'pending') this.requireEqual('an outcome', outcome.outcome, status);
  }

  /** By one scan, or one account after another. */
  async #addUp() {
    const { random, counters } = this.world;
    const names = random.shuffled([MINT, ...this.drawPartitions().map(purseOf)]);
    const { code, value: balances } = await this.attempt(async () => {
      const found = [];
      if (random.chance(0.5))
        return this.db.read(async (tx) => {
          found.length = 0;
          for (const name of names) found.push(await tx.balance(name));
          return found;
        });
      for await (const { asset, balance } of this.db.accounts())
        if (asset === 'EUR') found.push(balance);
      return found;
    });
    if (code === 'CONFLICT' || UNANSWERED.includes(code)) return;
    const sum = balances.reduce((total, balance) => total + Number(balance ?? 0), 0);
    if (sum !== 0) this.world.fail(`${this.name} read the sum of EUR as ${sum}`);
    counters.add('partitions: sum read');
  }
}
