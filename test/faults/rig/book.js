import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { othersThan } from './rig.js';

/** Writes rows that nothing overwrites, and remembers each that the cluster has acknowledged. */
export class Book {
  rows = new Map();
  /** Of the newest commit. */
  height = 0;
  commits = 0;
  slowestMs = 0;
  #rig;
  #nextRow = 0;

  constructor(rig) {
    this.#rig = rig;
  }

  /** One transaction. Resolves to its first value, which does not compress, so a file shows it. */
  async write(db, { rows = 1, valueBytes = 32 } = {}) {
    const written = Array.from({ length: rows }, () => [
      `row/${this.#nextRow++}`,
      randomBytes(valueBytes).toString('base64').slice(0, valueBytes),
    ]);
    const startMs = performance.now();
    const { height } = await db.transact((tx) => written.forEach((row) => tx.put(...row)));
    this.commits++;
    this.slowestMs = Math.max(this.slowestMs, performance.now() - startMs);
    for (const row of written) this.rows.set(...row);
    this.height = Math.max(this.height, height);
    return written[0][1];
  }

  async writeBlocks(db, count, shape) {
    for (let block = 0; block < count; block++) await this.write(db, shape);
  }

  /** Keeps writing until `work` ends. Resolves to the number of commits meanwhile. */
  async writeDuring(db, work) {
    let [isOver, commits] = [false, 0];
    const keepWriting = async () => {
      for (; !isOver; commits++) await this.write(db);
    };
    await Promise.all([keepWriting(), work().finally(() => (isOver = true))]);
    return commits - 1;
  }

  /** That this node, by itself, proves every acknowledged row. */
  async assertHeldBy(name) {
    const missing = new Map(this.rows);
    for await (const [key, value] of this.#rig.probe.rows(name, this.height))
      if (missing.get(key) === value) missing.delete(key);
    assert.deepEqual([...missing.keys()], [], `${name} has lost acknowledged rows`);
    assert.deepEqual(this.#rig.accusations, []);
  }

  /** With another node dead, a commit needs this one's vote. Resolves to the one that it killed. */
  async assertVoteCounts(db, name) {
    const other = othersThan(name).at(-1);
    await this.#rig.kill(other);
    await this.write(db);
    await this.assertHeldBy(name);
    return other;
  }
}
