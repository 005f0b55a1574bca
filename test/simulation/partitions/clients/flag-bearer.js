import { flagOf } from '../keys.js';
import { SplitClient } from './client.js';

const LOOKS_MAX = 20;
const POLL_MS = 5;

/**
 * Overwrites a key in every partition without reading it, which the history checker's clients never do.
 * Meanwhile another client looks at those keys, as often as it can.
 */
export class FlagBearer extends SplitClient {
  #count = 0;

  constructor(run, number) {
    super(run, `flag bearer ${number}`, run.keys.banker);
    this.lookout = new Lookout(run, `lookout ${number}`, run.keys.banker);
  }

  work() {
    return this.keepBusy(async () => {
      const [flags, colour] = [this.drawPartitions().map(flagOf), `${this.name} ${this.#count++}`];
      let isDone = false;
      const raising = this.attempt(() =>
        this.db.transact((tx) => flags.forEach((key) => tx.put(key, colour))),
      ).then(() => (isDone = true));
      const isRaised = ({ auditor: books }) => books.past.changes.at(-1)?.value === colour;
      // The worst moment is when it has ended in one partition only.
      if (this.world.random.chance(0.6))
        while (!isDone && !this.world.partitions.some(isRaised)) await this.sleep(POLL_MS);
      const look = this.lookout.drawLook();
      for (let looks = 0; !isDone && looks < LOOKS_MAX; looks++) await look();
      await raising;
    });
  }
}

class Lookout extends SplitClient {
  /** The place of the newest colour that it has seen, among all in their order. */
  #newest = -1;

  drawLook() {
    const { random, plan } = this.world;
    const flags = this.drawPartitions().map(flagOf);
    const inTurn = async (tx) => {
      const first = await tx.get(flags[0]);
      await this.sleep(random.between(0, 20 * plan.latencyMs));
      return [first, await tx.get(flags[1])];
    };
    let count = 0;
    const inNextPartition = (tx) => tx.getMany([flags[count++ % flags.length]]);
    const program = random.pick([
      (tx) => tx.getMany(flags),
      inTurn,
      inNextPartition,
      inNextPartition,
    ]);
    return () => this.#look(program);
  }

  async #look(program) {
    const { world, name } = this;
    const { value: colours } = await this.attempt(() => this.db.read(program));
    if (colours === undefined) return;
    if (new Set(colours).size > 1)
      world.fail(`${name} read keys that are written together as ${JSON.stringify(colours)}`);
    const placeIn = ({ auditor: books, number }) =>
      books.past.historyOf(flagOf(number)).findIndex(({ value }) => value === colours[0]);
    const place = Math.max(...world.partitions.map(placeIn));
    if (place < this.#newest) world.fail(`${name} went back to before a transaction that it saw`);
    this.#newest = place;
  }
}
