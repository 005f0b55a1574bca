import { verifyFile } from '../../../dist/client/proofs/verify-file.js';
import { tipOf } from '../audit.js';
import { Client } from './client.js';
import { NOTES, drawNotes, withoutCursor } from './notes.js';

/** Reads in every way that the SDK has, with a cache, and holds each answer against the model. */
export class Historian extends Client {
  constructor(world, name, signer) {
    const { random } = world;
    const cache = { maxBytes: random.pick([1000, 100_000]), maxAgeMs: random.pick([300, 5000]) };
    super(world, name, signer, { cache });
  }

  /** A node that starts from a snapshot never has the ones before it. */
  get mayMeetPruning() {
    return super.mayMeetPruning || 'logged: transfer-finished' in this.world.counters.counts;
  }

  work() {
    const { random, plan } = this.world;
    const steps = [
      () => this.#read({}),
      () => this.#read({}).then(() => this.#read({})),
      () => this.#read({ proof: 'log' }),
      () => this.#read({ proof: 'log' }),
      () => this.#read({ at: this.#drawHeight(), proof: random.pick(['tree', 'log']) }),
      () => this.#read({ freshness: { maxAgeMs: random.pick([0, 300, 2000]) } }),
      () => this.#readHistory(),
      () => this.#prove(),
    ];
    return this.repeat(2 * plan.readers.stepsEach, () => random.pick(steps)());
  }

  /** On a ledger that has come to rest, what one correct member keeps can be read. */
  async checkOldest() {
    const { world } = this;
    await this.#read({ proof: 'log' });
    const oldest = () =>
      Math.min(...world.correctMembers.map((machine) => tipOf(machine).firstSnapshot ?? 0));
    const at = oldest();
    // Judged afterwards, since a member may prune while the read is on its way.
    const isKept = () =>
      oldest() <= at &&
      world.correctMembers.some((machine) => tipOf(machine).firstBlock <= (at || 1));
    if ((await this.#read({ at })) === 'PRUNED' && isKept())
      world.fail(`${this.name} was told that snapshot ${at} is pruned, and a member has it`);
  }

  #drawHeight() {
    return this.world.random.integer(0, this.session.seenHeight);
  }

  /** Two rounds, with time for other reads to bring the cache to a newer snapshot in between. */
  async #read(options) {
    const { world } = this;
    const { random, auditor, counters } = world;
    const { at, proof, freshness } = options;
    if (proof === 'log') this.favourLiar();
    const floor = Math.max(
      this.session.seenHeight,
      freshness ? auditor.heightAgo(freshness.maxAgeMs) : 0,
    );
    const get = async (tx) => {
      // One absent key hands the whole read to the tree.
      const present = NOTES.filter((key) => auditor.past.entryAt(key, at ?? Infinity));
      const keys =
        proof === 'log' && present.length > 0 && random.chance(0.7)
          ? [random.pick(present)]
          : drawNotes(random);
      const entries = await tx.getEntries(keys);
      const expected = keys.map((key) => auditor.past.entryAt(key, tx.height));
      this.requireEqual(`notes at height ${tx.height}`, entries, expected);
      if (proof === 'log')
        counters.add(`read by log: ${entries.includes(undefined) ? 'absent key' : 'present keys'}`);
    };
    const scan = async (tx) => {
      const [prefix, entries] = [random.pick(['note/', 'set/']), []];
      for await (const entry of tx.scan({ prefix })) entries.push(entry);
      const expected = auditor.past.scanAt(prefix, tx.height);
      this.requireEqual(`a scan at height ${tx.height}`, entries, expected);
    };
    const { code, value: height } = await this.attempt(() =>
      this.db.read(async (tx) => {
        const startMs = this.process.monotonicMs();
        await random.pick([get, get, scan])(tx);
        if (this.process.monotonicMs() === startMs) counters.add('read from the cache alone');
        if (random.chance(0.3)) {
          await this.sleep(random.between(0, 500));
          if ((await this.db.read((other) => get(other).then(() => other.height))) > tx.height)
            counters.add('cache moved on during a transaction');
        }
        await random.pick([get, get, scan])(tx);
        return tx.height;
      }, options),
    );
    if (height === undefined) return code;
    if (at === undefined ? height < floor : height !== at)
      world.fail(`${this.name} read at height ${height}, with ${JSON.stringify(options)}`);
    if (at < this.session.handoverHeight) counters.add('read at a height of earlier members');
    if (freshness) counters.add('read with maxAgeMs');
    return code;
  }

  async #readHistory() {
    const { random, auditor, counters } = this.world;
    const key = random.pick([...NOTES, 'list/0']);
    const [from, at] = [1, undefined].map((usual) => random.pick([usual, this.#drawHeight()]));
    const floor = at ?? this.session.seenHeight;
    const { value: changes } = await this.attempt(async () => {
      const found = [];
      for await (const change of this.db.history(key, { from, at })) found.push(change);
      return found;
    });
    if (changes === undefined) return;
    const end = at ?? Math.max(floor, changes.at(-1)?.height ?? 0);
    const expected = auditor.past.historyOf(key, end).filter(({ height }) => height >= from);
    this.requireEqual(`the history of ${key}`, changes.map(withoutCursor), expected);
    if (changes.length > 1) counters.add('history of several changes checked');
  }

  async #prove() {
    const { random, auditor, cluster, counters } = this.world;
    const options = random.pick([{}, { at: this.#drawHeight() }]);
    const { value } = await this.attempt(() =>
      this.db.prove({ scan: { prefix: 'note/' } }, options),
    );
    if (value === undefined) return;
    const { rows, height } = verifyFile(cluster, JSON.stringify(value), 'a read proof');
    this.requireEqual('a read proof', rows, auditor.past.scanAt('note/', options.at ?? height));
    counters.add('read proof verified');
  }
}
