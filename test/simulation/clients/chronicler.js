import { readEverything, runTransaction } from '../../history/workload.js';
import { Client } from './client.js';

/** Holds every right, and runs the history checker's workload. */
export class Chronicler extends Client {
  #context;

  constructor(world, history, number) {
    super(world, `client ${number}`, world.keys.chroniclers[number]);
    const { random, plan } = world;
    const { keyCount, valueBytes } = plan;
    this.#context = {
      db: this.db,
      client: number,
      history,
      random: random.fraction,
      keyCount,
      valueBytes,
    };
  }

  work() {
    const step = () => this.demandAnswer(() => runTransaction(this.#context));
    return this.repeat(this.world.plan.transactionsEach, step);
  }

  readEverything() {
    return this.demandAnswer(() => readEverything(this.#context));
  }
}
