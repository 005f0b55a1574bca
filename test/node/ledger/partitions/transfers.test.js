import assert from 'node:assert/strict';
import { encodeAccount, encodeAsset } from '../../../../dist/client/books/encoding.js';
import { BookKey } from '../../../../dist/client/protocol/books.js';
import { APPROVAL_LIFETIME_MS } from '../../../../dist/client/protocol/limits.js';
import { Right } from '../../../../dist/client/protocol/rights.js';
import { toBytes } from '../../../../dist/crypto/bytes.js';
import { ABANDON_MS } from '../../../../dist/node/ledger/partitions/tally.js';
import { client, hexOf, put } from '../../fixtures.js';
import { alice, bob, pay, rightsChange } from '../stage.js';
import { SplitStage } from './stage.js';

const both = (verdict) => [verdict, verdict];

describe('transfers between partitions', () => {
  let stage;
  beforeEach(() => {
    stage = new SplitStage();
    stage.openAccounts('EUR', 'ann', 'bea', 'mint', 'zoe');
    stage.run({ transfers: [pay('mint', 'ann', '10')] });
  });
  function begin(...transfers) {
    const transaction = stage.transaction({ transfers });
    stage.order(0, transaction);
    return transaction;
  }
  const payHere = (amount) => stage.local(0, { transfers: [pay('ann', 'bea', amount)] });

  it('set their money aside, also across a restart, and leave the rest free', async () => {
    const pending = [begin(pay('ann', 'zoe', '3')), begin(pay('ann', 'zoe', '4'))];
    await stage.restart(0);
    assert.deepEqual(['11', '4', '3', '1'].map(payHere), [
      'overdrawn',
      'held',
      'committed',
      'held',
    ]);
    stage.order(1, ...pending);
    stage.settle();
    assert.deepEqual(stage.balances('ann', 'bea', 'mint', 'zoe'), [0, 3, -10, 7]);
    assert.equal(payHere('1'), 'overdrawn');
  });

  /** Its client has had its answer, and partition 1 has yet to end it. */
  function endInFirstOnly(operation) {
    const transaction = stage.transaction({ operation });
    for (const partition of [0, 1]) stage.order(partition, transaction);
    assert.deepEqual(stage.carry(1, 0), ['committed']);
  }

  it('are held, not refused, while their payer is being opened', () => {
    endInFirstOnly({ openAccount: encodeAccount('mint2', { asset: 'EUR', overdraft: true }) });
    const transfers = [pay('mint2', 'ann', '1')];
    assert.deepEqual(stage.run({ transfers }), both('held'));
    assert.deepEqual(stage.run({ transfers }), both('committed'));
  });

  it('have the opening of an account held, not refused, while its asset is being created', () => {
    endInFirstOnly({ createAsset: encodeAsset('GOLD', { decimals: 0 }) });
    const operation = { openAccount: encodeAccount('vault', { asset: 'GOLD' }) };
    assert.deepEqual(stage.run({ operation }), both('held'));
    assert.deepEqual(stage.run({ operation }), both('committed'));
  });

  it('bring money that cannot be spent, nor read, until they end', () => {
    begin(pay('mint', 'ann', '5'));
    assert.deepEqual(['16', '15'].map(payHere), ['overdrawn', 'held']);
    const reader = { reads: [stage.read(BookKey.account('ann'))], writes: [put('a', '')] };
    assert.equal(stage.local(0, reader), 'held');
  });

  it('are each covered in their turn, by those before', () => {
    const [out, back] = [pay('ann', 'zoe', '10'), pay('zoe', 'bea', '10')];
    assert.deepEqual(stage.run({ transfers: [back, out] }), both('overdrawn'));
    assert.deepEqual(stage.run({ transfers: [out, back] }), both('committed'));
    assert.deepEqual(stage.balances('ann', 'bea', 'zoe'), [0, 10, 0]);
  });

  it('never turn one asset into another, nor pay nobody', () => {
    stage.openAccounts('GOLD', 'zack');
    for (const payee of ['zack', 'zero'])
      assert.deepEqual(stage.run({ transfers: [pay('ann', payee, '1')] }), both('noSuchPayee'));
    assert.deepEqual(stage.balances('ann', 'zack'), [10, 0]);
  });

  it('are made once, and repeated only all together', () => {
    const [there, back] = [pay('ann', 'zoe', '2'), pay('mint', 'bea', '1')];
    const first = begin(there);
    assert.deepEqual(stage.run({ transfers: [there] }), both('held'));
    stage.order(1, first);
    stage.settle();
    assert.deepEqual(stage.run({ transfers: [there] }), both('duplicate'));
    assert.deepEqual(stage.run({ transfers: [there, back] }), both('idReused'));
    assert.deepEqual(stage.balances('ann', 'bea', 'zoe'), [8, 0, 2]);
  });

  it('are not said to reuse their ids while their first run is still pending somewhere', () => {
    const transfers = [pay('ann', 'zoe', '2'), pay('zoe', 'bea', '1')];
    stage.order(1, begin(...transfers));
    assert.deepEqual(stage.carry(1, 0), ['committed']);
    assert.deepEqual(stage.run({ transfers }), both('held'));
    assert.deepEqual(stage.run({ transfers }), both('duplicate'));
  });

  describe('whose first run took the key that they append elsewhere', () => {
    const fields = { transfers: [pay('ann', 'bea', '2')], writes: [put('z', 'paid')] };
    beforeEach(() => {
      stage.run({ operation: { approve: { revoke: rightsChange(client, 'write') } } });
      stage.run({ operation: { approve: { grant: rightsChange(client, 'append') } } });
    });

    it('are known as repeats, and another transfer is refused that key', () => {
      assert.deepEqual(stage.run(fields), both('committed'));
      assert.deepEqual(stage.run(fields), both('duplicate'));
      const other = { ...fields, transfers: [pay('ann', 'bea', '2')] };
      assert.deepEqual(stage.run(other), both('unauthorized'));
    });

    it("are held, not refused, while that run is still pending in the payer's partition", () => {
      const first = stage.transaction(fields);
      for (const partition of [0, 1]) stage.order(partition, first);
      assert.deepEqual(stage.carry(0, 1), ['committed']);
      assert.deepEqual(stage.run(fields), both('held'));
      assert.deepEqual(stage.run(fields), both('duplicate'));
    });

    it("are not refused if the payer's partition never saw them", () => {
      assert.deepEqual(stage.run(fields), both('committed'));
      stage.local(1, fields);
      const { id } = stage.outcomes[1].at(-1);
      stage.settle();
      stage.timeMs += ABANDON_MS;
      stage.settle();
      assert.deepEqual(stage.verdictsOf(id), both('abandoned'));
    });
  });

  it("take the payer's key", () => {
    stage.run({ operation: { approve: { grant: rightsChange(bob, 'write') } } });
    assert.deepEqual(
      stage.run({ transfers: [pay('ann', 'zoe', '1')] }, [0, 1], bob),
      both('unauthorized'),
    );
  });
});

describe("admins' actions in a cluster of several partitions", () => {
  it('take effect in all or in none, even when each orders two the other way round', () => {
    const stage = new SplitStage();
    const mayWrite = () =>
      stage.ledgers.map(({ chain }) => chain.authority.rightsOf(alice.publicKey).has(Right.write));
    const approving = (action) => ({ operation: { approve: action } });
    const [one, other] = ['write', 'read'].map((right) =>
      stage.transaction(approving({ grant: rightsChange(alice, right) })),
    );
    stage.order(0, one, other);
    stage.order(1, other, one);
    stage.settle();
    assert.deepEqual(mayWrite(), [false, false]);
    assert.deepEqual(
      stage.run(approving({ grant: rightsChange(alice, 'write') })),
      both('committed'),
    );
    assert.deepEqual(mayWrite(), [true, true]);
  });

  it('count the same approvals in all, after an action that concerned only one', () => {
    const stage = new SplitStage(['m'], { admins: [client, bob].map(hexOf), threshold: 2 });
    const approve = (action, admin, lifeMs) =>
      stage.run({ operation: { approve: action }, expiryMs: stage.timeMs + lifeMs }, [0, 1], admin);
    const grant = { grant: rightsChange(alice, 'write') };
    approve(grant, client, 5000);
    stage.timeMs += APPROVAL_LIFETIME_MS;
    // By its expiry the first approval is over, and by that of the next it is not.
    const members = { remove: [toBytes('node3')], replace: [], add: [], partitions: 1 };
    assert.deepEqual(approve({ members }, client, 60_000), both('committed'));
    approve(grant, bob, 1000);
    assert.deepEqual(
      stage.ledgers.map(({ chain }) => chain.authority.rightsOf(alice.publicKey).has(Right.write)),
      [true, true],
    );
  });
});
