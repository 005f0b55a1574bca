import { SplitClient } from './client.js';

const RIVALS = 3;
const STEPS = [
  (tx, key) => tx.get(key),
  async (tx, key) => {
    for await (const row of tx.scan({ prefix: key })) void row;
  },
  (tx, key) => tx.put(key, 'x'),
  (tx, key) => tx.put(key, 'y'),
];

/** Commits several transactions on one key at the same moment, so that they meet each other pending. */
export class Racer extends SplitClient {
  constructor(run) {
    super(run, 'the racer', run.keys.banker);
  }

  work() {
    return this.keepBusy(async () => {
      const [home, away] = this.drawPartitions();
      const rivals = Array.from({ length: RIVALS }, () => this.db.begin());
      const { code } = await this.attempt(() =>
        Promise.all(rivals.map((tx, number) => this.#prepare(tx, number, home, away))),
      );
      if (code === 'committed')
        await Promise.all(rivals.map((tx) => this.attempt(() => tx.commit())));
    });
  }

  async #prepare(tx, number, home, away) {
    const { random } = this.world;
    const isGlobal = number === 0 || random.chance(0.6);
    tx.put(`${isGlobal ? away : home}lane/${number}`, 'z');
    await random.pick(STEPS)(tx, `${home}prize`);
  }
}
