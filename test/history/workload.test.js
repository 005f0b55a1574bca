import assert from 'node:assert/strict';
import { checkHistory } from './check.js';
import { FakeLedger } from './fake-database.js';
import { kindsIn, seededRandom } from './fixtures.js';
import { History } from './history.js';
import { readEverything, runTransaction } from './workload.js';

const CLIENTS = 4;
const SEEDS = Array.from({ length: 40 }, (_, seed) => seed);

async function run(seed, { fault, rounds = 15 } = {}) {
  const random = seededRandom(seed);
  const ledger = new FakeLedger(random, fault);
  const history = new History();
  await Promise.all(
    Array.from({ length: CLIENTS }, async (_, client) => {
      const db = ledger.connect();
      for (let round = 0; round < rounds; round++) {
        await runTransaction({ db, client, history, random });
      }
    }),
  );
  await readEverything({ db: ledger.connect(), client: CLIENTS, history });
  return history;
}

describe('the workload, on a fake database', () => {
  it('passes a correct one, through late commits, failures and stale snapshots', async () => {
    for (const seed of SEEDS) assert.deepEqual(checkHistory(await run(seed)), [], `seed ${seed}`);
  });

  it('passes a long run, which has every outcome and operation', async () => {
    const history = await run(1, { rounds: 300 });
    const { transactions } = history;
    assert.deepEqual(checkHistory(history), []);
    assert.deepEqual(
      new Set(transactions.map(({ outcome }) => outcome)),
      new Set(['committed', 'conflict', 'aborted', 'unknown']),
    );
    assert.deepEqual(
      new Set(transactions.flatMap(({ operations }) => operations.map(({ type }) => type))),
      new Set(['read', 'append', 'scan', 'insert', 'delete']),
    );
  });

  it('records the same history from the same seed', async () => {
    assert.deepEqual(await run(7), await run(7));
  });

  it('throws an error that is not one of those expected', async () => {
    const db = { read: () => Promise.reject(new TypeError('a bug')) };
    await assert.rejects(readEverything({ db, client: 0, history: new History() }), TypeError);
  });

  for (const [fault, kind] of [
    ['snapshot isolation', 'G2'],
    ['no range check', 'G2'],
    ['stale strict reads', 'real-time-order'],
    ['forgotten cursor', 'client-order'],
    ['snapshot that moves', 'internal-inconsistency'],
    ['lost writes', 'lost-write'],
    ['callback run twice', 'aborted-read'],
    ['unknown outcome called a failure', 'aborted-read'],
    ['needless aborts', 'needless-conflict'],
    ['range checked past its limit', 'needless-conflict'],
  ]) {
    it(`catches ${fault}, as ${kind}`, async () => {
      for (const seed of SEEDS) if (kindsIn(await run(seed, { fault })).includes(kind)) return;
      assert.fail('no seed showed it');
    });
  }
});
