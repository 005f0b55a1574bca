import { DamageError } from '../../../dist/node/storage/store.js';
import { keysIn } from '../../node/fixtures.js';

/** A store that outlives the processes that open it. A write takes time, and a crash may undo it. */
export class Disk {
  /** Only what has been synced. */
  records = new Map();
  /** Makes the next write fail. */
  isFull = false;
  /** The keys of records that no longer match their checksums. */
  rotten = new Set();
  /** Hears of each write once it is synced. */
  onSynced;
  #unsynced;

  constructor(name, world) {
    this.name = name;
    this.world = world;
  }

  openFor(process) {
    const { random, plan, counters } = this.world;
    const damage = () => new DamageError(this.name, 'a simulated record has rotted');
    return {
      name: this.name,
      get: (key) => {
        if (key[0] === 'S' && key[9] === 'P') counters.add('page read from disk');
        if (this.rotten.has(key)) throw damage();
        return this.records.get(key);
      },
      readAll: async () => {
        if (this.rotten.size > 0) throw damage();
        return new Map(this.records);
      },
      keys: (range, limit) =>
        new Promise((resolve) =>
          process.after(random.between(0.1, 5), () => resolve(keysIn(this.records, range, limit))),
        ),
      compact: async () => undefined,
      write: (changes) =>
        new Promise((resolve, reject) => {
          if (!process.isAlive) return;
          this.#unsynced = changes;
          const isStall = this.world.isStormy && random.chance(plan.diskStallRate);
          process.after(
            isStall ? random.between(20, 400) : random.between(0.1, plan.syncMsMax),
            () => {
              if (this.isFull) return reject(new Error('no space left on the simulated disk'));
              this.#sync();
              resolve();
            },
          );
        }),
      close: async () => undefined,
    };
  }

  /** The write under way is lost, or else got there just before the power went. */
  losePower() {
    this.isFull = false;
    if (this.#unsynced === undefined) return;
    if (this.world.random.chance(0.25)) this.#sync();
    else this.world.counters.add('unsynced write lost');
    this.#unsynced = undefined;
  }

  /** Takes the place of all that it held. */
  replaceWith(records) {
    this.records = new Map(records);
    this.rotten.clear();
  }

  #sync() {
    for (const [key, value] of this.#unsynced) {
      this.rotten.delete(key);
      if (value === undefined) this.records.delete(key);
      else this.records.set(key, value);
    }
    this.onSynced?.(this.#unsynced);
    this.#unsynced = undefined;
  }
}
