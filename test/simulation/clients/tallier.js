import { Client } from './client.js';

export const TALLY = 'tally';

/** Increments the one key that its rivals do, and so comes to queue for the lock. */
export class Tallier extends Client {
  counted = 0;
  /** Increments that may have committed. */
  doubted = 0;

  work() {
    return this.repeat(2, async () => {
      for (let count = 0; count < 4; count++) await this.#increment();
    });
  }

  async checkTally(talliers) {
    const { value = '0' } = await this.insist(() => this.db.get(TALLY, { freshness: 'strict' }));
    const sum = (name) => talliers.reduce((total, tallier) => total + tallier[name], 0);
    if (Number(value) < sum('counted') || Number(value) > sum('counted') + sum('doubted'))
      this.world.fail(`the tally is ${value}, after ${sum('counted')} increments`);
  }

  async #increment() {
    let attempts = 0;
    const { code } = await this.attempt(() =>
      this.db.transact(async (tx) => {
        attempts++;
        tx.put(TALLY, String(Number((await tx.get(TALLY)) ?? 0) + 1));
      }),
    );
    // The second conflict makes the key hot.
    if (code === 'committed' && attempts > 2) this.world.counters.add('committed on a hot key');
    if (code === 'committed') this.counted++;
    if (code === 'OUTCOME_UNKNOWN') this.doubted++;
  }
}
