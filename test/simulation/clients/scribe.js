import { verifyFile } from '../../../dist/client/proofs/verify-file.js';
import { TRANSACTION_ID_BYTES } from '../../../dist/client/protocol/transaction.js';
import { toHex } from '../../../dist/crypto/bytes.js';
import { Client } from './client.js';
import { drawNotes } from './notes.js';

/** Writes notes under snapshot isolation, checks its receipts, and asks what became of transactions. */
export class Scribe extends Client {
  /** The ids that ended in OUTCOME_UNKNOWN. */
  #doubts = [];
  #count = 0;

  work() {
    const { random, plan } = this.world;
    const step = () => (random.chance(0.75) ? this.#write() : this.#askOutcome(this.#drawId()));
    return this.repeat(plan.readers.stepsEach, step);
  }

  /** Once all that was signed has expired, nothing may stay open. */
  async settleDoubts() {
    const { world } = this;
    const ids = [...this.#doubts.slice(-3), this.#drawId()];
    world.scheduler.leapMs += 150_000;
    for (const id of ids) {
      if ((await this.#askOutcome(id)) === 'pending')
        world.fail(
          `${this.name} was told that a transaction may yet commit, long after it expired`,
        );
    }
    const { value } = await this.attempt(() => this.db.put('note/c', 'last'));
    if (value !== undefined) await this.#askOutcome(value.id);
  }

  checkLastOutcome() {
    return this.#askOutcome([...this.world.auditor.outcomes.keys()].at(-1));
  }

  async #write() {
    const { random, auditor } = this.world;
    const reads = drawNotes(random);
    const writes = drawNotes(random)
      .sort()
      .map((key) => ({ key, value: random.chance(0.2) ? null : this.#nextValue() }));
    const tx = this.db.begin({ isolation: 'snapshot' });
    const { code, value, error } = await this.attempt(async () => {
      const entries = await tx.getEntries(reads);
      const expected = reads.map((key) => auditor.past.entryAt(key, tx.height));
      this.requireEqual(`notes at height ${tx.height}`, entries, expected);
      await this.sleep(random.pick([0, random.between(0, 600)]));
      for (const { key, value } of writes) value === null ? tx.del(key) : tx.put(key, value);
      return tx.commit();
    });
    if (code === 'OUTCOME_UNKNOWN') this.#doubts.push(error.id);
    if (code === 'committed') await this.#checkReceipt(value, writes);
    if (code === 'committed' || code === 'CONFLICT')
      this.#checkIsolation((value ?? error).id, tx.height, reads, writes);
  }

  #nextValue() {
    return `${this.name} ${this.#count++}`.padEnd(this.world.plan.valueBytes ?? 0);
  }

  #checkIsolation(id, snapshot, reads, writes) {
    const { world } = this;
    const { past, outcomes } = world.auditor;
    const { verdict, changesBefore } = outcomes.get(id);
    const since = past.changes.slice(0, changesBefore).filter(({ height }) => height > snapshot);
    // A key that was absent and is absent again leaves no version to compare.
    const hasChanged = (key) => {
      const last = since.findLast((change) => change.key === key);
      return (
        last !== undefined && (last.value !== null || past.entryAt(key, snapshot) !== undefined)
      );
    };
    const isSecond = writes.some(({ key }) => hasChanged(key));
    if (isSecond === (verdict === 'committed'))
      world.fail(`${this.name} was the ${isSecond ? 'second' : 'first'} committer: ${verdict}`);
    if (isSecond) world.counters.add('snapshot isolation: second committer lost');
    else if (reads.some(hasChanged)) world.counters.add('snapshot isolation: stale read allowed');
  }

  async #checkReceipt({ id, version, height, receipt }, writes) {
    const { cluster, counters } = this.world;
    const file = await receipt();
    const claims = verifyFile(cluster, JSON.stringify(file), 'a receipt');
    const expected = { ...claims, id, version, height, writes, signer: toHex(this.key) };
    this.requireEqual('a receipt', claims, expected);
    counters.add(`receipt${file.proof.changes.length > 0 ? ' of later members' : ''} verified`);
  }

  /** One in doubt, anyone's that is decided, or one that nobody has signed. */
  #drawId() {
    const { random, auditor, trueTimeMs } = this.world;
    const decided = [...auditor.outcomes.keys()];
    if (this.#doubts.length > 0 && random.chance(0.6)) return random.pick(this.#doubts.slice(-2));
    if (decided.length > 0 && random.chance(0.8)) return random.pick(decided);
    const expiryMs = Math.floor(trueTimeMs + random.between(-20_000, 20_000));
    return expiryMs.toString(16).padStart(2 * (TRANSACTION_ID_BYTES - 32), '0') + '0'.repeat(64);
  }

  async #askOutcome(id) {
    const { world } = this;
    if (world.random.chance(0.7)) this.favourLiar();
    const [{ seenHeight }, wasCalm] = [this.session, !world.isStormy];
    const { value: [told] = [] } = await this.attempt(async () => [await this.db.outcome(id)]);
    if (told === undefined) return undefined;
    const { outcome, height, version } = told;
    const truth = world.auditor.outcomes.get(id);
    world.counters.add(`told: ${outcome}`);
    if (this.#doubts.includes(id)) world.counters.add(`told after OUTCOME_UNKNOWN: ${outcome}`);
    if (outcome === 'never') world.auditor.ruleOut(id);
    else if (outcome !== 'pending') {
      const hasCommitted = ['committed', 'duplicate'].includes(truth?.verdict);
      this.requireEqual(
        'an outcome',
        [outcome, height, version],
        [hasCommitted ? 'committed' : 'aborted', truth?.height, truth?.version || null],
      );
    } else if (wasCalm && truth?.height <= seenHeight)
      world.fail(`${this.name} was told that a transaction is open, in a block that it has seen`);
    return outcome;
  }
}
