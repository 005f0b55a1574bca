// As much of the SDK as the workload uses, over states kept in memory, with one fault to choose.

import { VeridurError } from '../../dist/client/protocol/errors.js';

export class FakeLedger {
  /** Every state so far, each a map from key to value. */
  states = [new Map()];

  constructor(random, fault) {
    this.random = random;
    this.fault = fault;
  }

  /** Whether the fault is this one and shows itself now. */
  slips(fault) {
    return this.fault === fault && this.random() < 0.2;
  }

  /** Lets other clients run, as a round trip would. */
  async travel() {
    for (let turns = this.random() * 20; turns > 0; turns--) await undefined;
  }

  connect() {
    const session = { seenHeight: 0 };
    const begin = ({ freshness }) => new FakeTransaction(this, session, freshness);
    const transact = async (callback, options) => {
      for (;;) {
        const tx = begin(options);
        await callback(tx);
        try {
          await tx.commit();
          if (!this.slips('callback run twice')) return;
        } catch (error) {
          if (error.code !== 'CONFLICT') throw error;
        }
      }
    };
    return { begin, transact, read: (callback, options) => callback(begin(options)) };
  }
}

class FakeTransaction {
  #ledger;
  #session;
  #isStrict;
  #snapshot;
  #writes = new Map();
  #keysRead = new Set();
  /** A test of a key for each scan: did the scan pass over it? */
  #ranges = [];

  constructor(ledger, session, freshness) {
    this.#ledger = ledger;
    this.#session = session;
    this.#isStrict = freshness === 'strict';
  }

  async get(key) {
    return (await this.getMany([key]))[0];
  }

  async getMany(keys) {
    const visible = await this.#visible();
    for (const key of keys) this.#keysRead.add(key);
    return keys.map((key) => visible.get(key));
  }

  async *scan({ prefix, reverse, limit = Infinity }) {
    const visible = await this.#visible();
    const all = [...visible.keys()].filter((key) => key.startsWith(prefix)).sort();
    const keys = (reverse ? all.reverse() : all).slice(0, limit);
    const isWhole = keys.length < limit || this.#ledger.fault === 'range checked past its limit';
    const isReached = (key) => isWhole || (reverse ? key >= keys.at(-1) : key <= keys.at(-1));
    this.#ranges.push((key) => key.startsWith(prefix) && isReached(key));
    for (const key of keys) {
      this.#keysRead.add(key);
      yield { key, value: visible.get(key) };
    }
  }

  put(key, value) {
    this.#writes.set(key, value);
  }

  del(key) {
    this.#writes.set(key, undefined);
  }

  abort() {}

  async commit() {
    const ledger = this.#ledger;
    if (ledger.random() < 0.1) {
      // The request is still on its way when the client gives up, if it is not lost.
      if (ledger.random() < 0.7) void this.#arriveLate();
      const code = ledger.slips('unknown outcome called a failure')
        ? 'UNAVAILABLE'
        : 'OUTCOME_UNKNOWN';
      throw new VeridurError(code, 'no answer');
    }
    await ledger.travel();
    const hasCommitted = this.#decide();
    this.#session.seenHeight = ledger.states.length - 1;
    await ledger.travel();
    if (!hasCommitted) throw new VeridurError('CONFLICT', 'something read has changed');
  }

  async #arriveLate() {
    for (let trips = 0; trips < 4; trips++) await this.#ledger.travel();
    this.#decide();
  }

  #decide() {
    const ledger = this.#ledger;
    const newest = ledger.states.at(-1);
    const changed = [...newest.keys(), ...this.#snapshot.keys()].filter(
      (key) => newest.get(key) !== this.#snapshot.get(key),
    );
    if (changed.some((key) => this.#dependsOn(key)) || ledger.slips('needless aborts'))
      return false;
    if (!ledger.slips('lost writes')) ledger.states.push(this.#withOwnWrites(newest));
    return true;
  }

  #dependsOn(key) {
    const { fault } = this.#ledger;
    if (fault === 'snapshot isolation') return this.#writes.has(key);
    if (this.#keysRead.has(key)) return true;
    return fault !== 'no range check' && this.#ranges.some((covers) => covers(key));
  }

  async #visible() {
    const ledger = this.#ledger;
    await ledger.travel();
    if (ledger.random() < 0.02) throw new VeridurError('UNAVAILABLE', 'no answer');
    if (this.#snapshot === undefined || ledger.slips('snapshot that moves')) this.#takeSnapshot();
    return this.#withOwnWrites(this.#snapshot);
  }

  #takeSnapshot() {
    const ledger = this.#ledger;
    const isFresh = this.#isStrict && ledger.fault !== 'stale strict reads';
    const lag = isFresh ? 0 : Math.floor(ledger.random() * 3);
    const floor = ledger.fault === 'forgotten cursor' ? 0 : this.#session.seenHeight;
    const height = Math.max(floor, ledger.states.length - 1 - lag);
    this.#session.seenHeight = height;
    this.#snapshot = ledger.states[height];
  }

  #withOwnWrites(state) {
    return new Map([...new Map([...state, ...this.#writes])].filter(([, value]) => value));
  }
}
