import { flagOf } from '../keys.js';
import { SplitClient } from './client.js';

/** Overwrites a key in every partition without reading it, which the history checker's clients never do. */
export class FlagBearer extends SplitClient {
  constructor(run, number) {
    super(run, `flag bearer ${number}`, run.keys.banker);
  }

  async work() {
    const flags = [...this.sessions.keys()].map(flagOf);
    let count = 0;
    await this.keepBusy(async () => {
      const colour = `${this.name} ${count++}`;
      await this.attempt(() =>
        this.db.transact((tx) => flags.forEach((key) => tx.put(key, colour))),
      );
      const { value = [] } = await this.attempt(() => this.db.read((tx) => tx.getMany(flags)));
      if (new Set(value).size > 1)
        this.world.fail(`${this.name} read keys that are written together as ${value}`);
    });
  }
}
