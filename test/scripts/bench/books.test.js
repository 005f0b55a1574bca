import assert from 'node:assert/strict';
import { VeridurError } from '../../../dist/client/index.js';
import { formatUnits, toUnits } from '../../../dist/client/protocol/amount.js';
import { Books } from '../../../dist/scripts/bench/workloads/books.js';

/** Makes 20 transfers into the busy account, on a map. `post` decides what each does to it. */
async function runWith(post) {
  const balances = new Map();
  const add = (name, units) => balances.set(name, balances.get(name) + units);
  const db = {
    createAsset: async () => undefined,
    openAccount: async (name) => balances.set(name, 0n),
    async transfer({ from, to, amount }) {
      const units = toUnits(amount, 2);
      const sides = [
        [from, -units],
        [to, units],
      ];
      for (const side of to === 'shop' ? post(sides) : sides) add(...side);
    },
    accounts: () =>
      [...balances].map(([name, units]) => ({ name, balance: formatUnits(units, 2) })),
  };
  const books = new Books(db, 10);
  await books.open();
  for (let count = 0; count < 20; count++) {
    await books.payAnyone();
    await books.payBusyAccount();
  }
  return { wrong: await books.countWrong(), aborts: books.aborts };
}

describe("the benchmark's check of enforced transfers", () => {
  it('holds for a correct ledger', async () => {
    const result = await runWith((sides) => sides);
    assert.deepEqual(result, { wrong: 0, aborts: 0 });
  });

  it('fails for one that loses credits, or whole transfers', async () => {
    const [credits, transfers] = [await runWith(([debit]) => [debit]), await runWith(() => [])];
    assert.equal(credits.wrong, 1);
    assert.ok(transfers.wrong > 1);
  });

  it('counts aborts, and takes no unknown outcome for one', async () => {
    const failWith = (code) => runWith(() => assert.fail(new VeridurError(code, code)));
    assert.equal((await failWith('CONFLICT')).aborts, 20);
    await assert.rejects(failWith('OUTCOME_UNKNOWN'), { code: 'OUTCOME_UNKNOWN' });
  });
});
