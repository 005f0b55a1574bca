import { VeridurError } from '../../../../dist/client/protocol/errors.js';
import { partitionOf } from '../../../history/partitions.js';
import { UNANSWERED } from '../../clients/client.js';
import { withoutCursor } from '../../clients/notes.js';
import { SplitClient } from './client.js';

const POLL_MS = 100;
/** Enough to find out every faulty member in turn. */
const LAG_MS_MAX = 40_000;

/**
 * Follows a range that crosses a boundary. It often stops, and resumes by cursor, at times as a new
 * program. Each change must be the very next one of its partition.
 */
export class SplitWatcher {
  #run;
  #client;
  #prefix;
  #from = 1;
  /** By partition, how many changes it has got. */
  #counts;
  #stop = new AbortController();

  constructor(run) {
    this.#run = run;
    this.#prefix = run.random.pick(['', '', '1']);
    this.#counts = run.partitions.map(() => 0);
    this.#client = this.#newClient();
  }

  start() {
    this.#keepOn().catch((error) => this.#run.fail(error.stack));
  }

  /** On a ledger that has come to rest. */
  async catchUp() {
    const lags = () => this.#counts.some((_, partition) => this.#nextIn(partition));
    for (let waitedMs = 0; lags() && waitedMs < LAG_MS_MAX; waitedMs += POLL_MS)
      await this.#client.sleep(POLL_MS);
    if (lags()) this.#run.fail('a watch never got its last changes');
    this.#stop.abort();
  }

  #newClient() {
    return new SplitClient(this.#run, 'the watcher', this.#run.keys.banker);
  }

  #nextIn(partition) {
    const { changes } = this.#run.partitions[partition].auditor.past;
    return changes.filter(({ key }) => key.startsWith(this.#prefix))[this.#counts[partition]];
  }

  async #keepOn() {
    const { random, violations } = this.#run;
    while (!this.#stop.signal.aborted && violations.size === 0) {
      await this.#follow().catch((error) => {
        if (!(error instanceof VeridurError && UNANSWERED.includes(error.code))) throw error;
      });
      await this.#client.sleep(random.between(0, 2 * POLL_MS));
      if (random.chance(0.7)) continue;
      await this.#client.db.close();
      this.#client = this.#newClient();
    }
  }

  async #follow() {
    const { random, splits, counters, violations } = this.#run;
    const options = { prefix: this.#prefix, from: this.#from, signal: this.#stop.signal };
    this.#client.favourLiar();
    for await (const change of this.#client.db.watch(options)) {
      const partition = partitionOf(splits, change.key);
      this.#client.requireEqual('the next change', withoutCursor(change), this.#nextIn(partition));
      if (options.from !== 1) counters.add('partitions: watch resumed');
      this.#counts[partition]++;
      this.#from = change.cursor;
      if (violations.size > 0 || random.chance(0.2)) return;
    }
  }
}
