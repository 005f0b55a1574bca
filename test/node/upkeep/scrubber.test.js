import assert from 'node:assert/strict';
import { Key, stateKeys } from '../../../dist/node/storage/keys.js';
import { DamageError } from '../../../dist/node/storage/store.js';
import { MemoryCluster } from '../../support/memory/cluster.js';

const State = stateKeys(0);
const LARGE = 'large'.repeat(40);

describe('the scrub', () => {
  let world, ledger;
  beforeEach(async () => {
    const scrubPace = { startMs: 0, restMs: 1000 };
    world = await new MemoryCluster({ budgets: { unflushedBytes: 1 }, scrubPace }).start();
    const db = world.connect();
    await world.run(
      db.transact((tx) => Array.from({ length: 100 }, (_, row) => tx.put(`key${row}`, LARGE))),
    );
    for (const value of ['two', 'three']) await world.run(db.put('key99', value));
    await world.untilCertified(3, 3);
    ({ ledger } = world.stores[3]);
  });
  const flip = (key) => {
    const bytes = Uint8Array.from(ledger.records.get(key));
    bytes[bytes.length - 3] ^= 1;
    ledger.records.set(key, bytes);
  };

  it('passes over sound stores again and again, and says nothing', async () => {
    await world.clock.until(() => world.nodes[3].state.scrubPasses === 3);
    assert.deepEqual(world.logged, []);
  });

  for (const [what, damage] of Object.entries({
    ...Object.fromEntries(
      ['batch', 'outcomes', 'writes', 'certificate'].map((kind) => [
        `a change to an old block's ${kind}`,
        () => flip(Key[kind](1)),
      ]),
    ),
    'a missing header': () => ledger.records.delete(Key.head(1)),
    'a changed page, although the cache has a good copy': () => flip(State.page(1)),
    'a changed value': () => flip(State.value({ key: '\x01key50', version: 1 })),
    'a bad checksum on what only an old snapshot needs': () => {
      const { get } = ledger;
      ledger.get = (key) => {
        if (key !== State.value({ key: '\x01key99', version: 1 })) return get(key);
        throw new DamageError(ledger.name, 'a record does not match its checksum');
      };
    },
  })) {
    it(`stops an idle node that has ${what}`, async () => {
      damage();
      assert.ok((await world.run(world.nodes[3].failed)) instanceof DamageError);
    });
  }
});
