import { VeridurError } from '../../../dist/client/protocol/errors.js';
import { tipOf } from '../audit.js';
import { Client, UNANSWERED } from './client.js';
import { WATCHED_PREFIXES, withoutCursor } from './notes.js';

const POLL_MS = 100;
/** Enough to find out every faulty member in turn. */
const LAG_MS_MAX = 40_000;

/**
 * Follows one prefix for the whole run. Now and then it stops, and resumes by cursor, at times as a
 * new program that knows only the genesis. Each change must be the very next one of the model.
 */
export class Watcher {
  #world;
  #client;
  #prefix;
  #from = 1;
  /** The place in the model of the last change that it got or has given up on. */
  #place = -1;
  #stop = new AbortController();

  constructor(world, signer) {
    this.#world = world;
    this.#prefix = world.random.pick(WATCHED_PREFIXES);
    this.newClient = () => new Client(world, 'the watcher', signer);
    this.#client = this.newClient();
  }

  start() {
    this.#run().catch((error) => this.#world.fail(error.stack));
  }

  /** On a ledger that has come to rest. */
  async catchUp() {
    for (let waitedMs = 0; this.#nextPlace >= 0 && waitedMs < LAG_MS_MAX; waitedMs += POLL_MS)
      await this.#client.sleep(POLL_MS);
    if (this.#nextPlace >= 0) this.#world.fail('a watch never got its last changes');
    this.#stop.abort();
  }

  get #nextPlace() {
    return this.#world.auditor.past.changes.findIndex(
      ({ key }, place) => place > this.#place && key.startsWith(this.#prefix),
    );
  }

  async #run() {
    const world = this.#world;
    const { random, plan, counters } = world;
    while (!this.#stop.signal.aborted && world.violations.size === 0) {
      await this.#follow().catch((error) => this.#onError(error));
      if (!world.isStormy) await this.#client.sleep(POLL_MS);
      else {
        await this.#client.sleep(random.pick([0, 50, random.between(0, plan.stormMs)]));
        if (random.chance(0.7)) continue;
        await this.#client.db.close();
        this.#client = this.newClient();
        counters.add('watch resumed by a new client');
      }
    }
  }

  async #follow() {
    const world = this.#world;
    const { random, auditor, counters, watchman } = world;
    const options = { prefix: this.#prefix, from: this.#from, signal: this.#stop.signal };
    let last;
    this.#client.favourLiar();
    for await (const change of this.#client.db.watch(options)) {
      const before = auditor.past.changes[this.#place];
      this.#place = this.#nextPlace;
      const expected = auditor.past.changes[this.#place];
      this.#client.requireEqual('the next change', withoutCursor(change), expected);
      if (last === undefined && before?.version === change.version)
        counters.add('watch resumed within a transaction');
      if (last && watchman.headers[last.height].roster < watchman.headers[change.height].roster)
        counters.add('watch crossed a change of members');
      [last, this.#from] = [change, change.cursor];
      if (world.violations.size > 0 || (world.isStormy && random.chance(0.15))) return;
    }
  }

  #onError(error) {
    const world = this.#world;
    if (!(error instanceof VeridurError)) throw error;
    if (UNANSWERED.includes(error.code)) return;
    if (error.code !== 'PRUNED' || !world.plan.prunes) throw error;
    // As the error advises, it gives up what is gone.
    const firstBlocks = world.correctMembers.map((machine) => tipOf(machine).firstBlock);
    const { changes } = world.auditor.past;
    const from = Math.max(...firstBlocks, (changes[this.#place]?.height ?? 0) + 1);
    [this.#from, this.#place] = [from, changes.findLastIndex(({ height }) => height < from)];
    world.counters.add('watch overtaken by pruning');
  }
}
