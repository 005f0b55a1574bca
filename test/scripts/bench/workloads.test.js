import assert from 'node:assert/strict';
import { Bank } from '../../../dist/scripts/bench/workloads/bank.js';
import { Draws } from '../../../dist/scripts/bench/workloads/draws.js';
import { smallBank } from '../../../dist/scripts/bench/workloads/small-bank.js';
import { Table } from '../../../dist/scripts/bench/workloads/table.js';
import { YCSB, zipfian } from '../../../dist/scripts/bench/workloads/ycsb.js';

/** A store in a map. Once it is loaded, `store.keep` decides which writes reach it. */
function mapTarget() {
  const rows = new Map();
  let sorted;
  const store = {
    rows,
    keep: (writes) => writes,
    putRowsMax: 500,
    async put(writes) {
      for (const [key, value] of store.keep(writes)) {
        if (!rows.has(key)) sorted = undefined;
        rows.set(key, value);
      }
    },
    read: async (keys) => keys.map((key) => rows.get(key)),
    async scan({ gte, limit }) {
      sorted ??= [...rows.keys()].sort();
      const start = sorted.findIndex((key) => key >= gte);
      return start < 0 ? [] : sorted.slice(start, start + limit).map((key) => [key, rows.get(key)]);
    },
    async update(keys, change) {
      const values = change(keys.map((key) => rows.get(key)));
      await store.put(keys.map((key, index) => [key, values[index]]).filter(([, value]) => value));
    },
  };
  return store;
}

describe("the benchmark's data check", () => {
  async function wrongAfterTransfers(keep) {
    const target = mapTarget();
    const bank = await Bank.open(target, 2000);
    target.keep = keep;
    for (let count = 0; count < 50; count++) await bank.transfer(target);
    return bank.table.countWrong(target);
  }

  it('holds for a correct store, and fails for one that loses half of a transfer or all', async () => {
    assert.equal(await wrongAfterTransfers((writes) => writes), 0);
    assert.ok((await wrongAfterTransfers(([debit]) => [debit])) > 40);
    assert.ok((await wrongAfterTransfers(() => [])) > 80);
  });

  it('takes either of two blind writes that overlapped, and none that a later one replaced', async () => {
    const [target, table] = [mapTarget(), new Table({ prefix: 't/', rows: 1, valueBytes: 20 })];
    await table.load(target);
    const values = [];
    target.keep = (writes) => (values.push(writes[0][1]), writes);
    await table.overwrite(target, 0);
    await Promise.all([table.overwrite(target, 0), table.overwrite(target, 0)]);
    const counts = [];
    for (const value of values) {
      assert.equal(value.length, 20);
      target.rows.set(table.keyOf(0), value);
      counts.push(await table.countWrong(target));
    }
    assert.deepEqual(counts, [1, 0, 0]);
  });

  it('finds lost writes in SmallBank and in each YCSB workload that writes', async () => {
    const failed = [];
    for (const create of [smallBank, ...YCSB]) {
      const [target, { name, table, run }] = [mapTarget(), create()];
      await table.load(target);
      for (let count = 0; count < 100; count++) await run(target);
      assert.equal(await table.countWrong(target), 0, name);
      target.keep = () => [];
      // A read of a row that was lost fails by itself.
      await Promise.allSettled(Array.from({ length: 100 }, () => run(target)));
      if ((await table.countWrong(target)) > 0) failed.push(name.replace('YCSB ', ''));
    }
    assert.deepEqual(failed, ['SmallBank', 'A', 'B', 'D', 'E', 'F']);
  });
});

describe("the benchmark's Zipfian draws", () => {
  it('give the first of 10,000 ranks a tenth of all, and the second half as many', () => {
    const ranks = Array.from({ length: 50_000 }, zipfian(new Draws(), 10_000));
    const share = (rank) => ranks.filter((each) => each === rank).length / ranks.length;
    assert.ok(Math.abs(share(0) - 0.098) < 0.005 && Math.abs(share(1) - 0.049) < 0.005);
    assert.ok(ranks.every((rank) => rank < 10_000));
  });
});
