import assert from 'node:assert/strict';
import { Bank } from '../../../dist/scripts/bench/bank.js';

/** Audits 50 transfers on a map. `commit` decides how each one's writes reach it. */
async function auditWith(commit) {
  let rows;
  const bank = new Bank({
    load: async (loaded) => void (rows = new Map(loaded)),
    dump: async () => rows,
    async update(keys, change) {
      const values = change(keys.map((key) => rows.get(key)));
      for (const [key, value] of commit(keys.map((key, index) => [key, values[index]])))
        rows.set(key, value);
    },
  });
  await bank.open();
  for (let count = 0; count < 50; count++) await bank.transfer();
  return bank.audit();
}

describe("the benchmark's data check", () => {
  it('holds for a correct store', async () => {
    assert.deepEqual(await auditWith((writes) => writes), {
      total: 10_000_000,
      expectedTotal: 10_000_000,
      wrongAccounts: 0,
      holds: true,
    });
  });

  it('fails for one that writes half of a transfer', async () => {
    const { total, expectedTotal, holds } = await auditWith(([debit]) => [debit]);
    assert.ok(total < expectedTotal && !holds);
  });

  it('fails for one that writes nothing, though the total is right', async () => {
    const { total, expectedTotal, holds } = await auditWith(() => []);
    assert.ok(total === expectedTotal && !holds);
  });
});
