import assert from 'node:assert/strict';
import { Reply } from '../../dist/client/protocol/generated/wire.js';
import { hexOf } from '../node/fixtures.js';
import { alice, bob } from '../node/ledger/stage.js';
import { MemoryCluster } from '../support/memory/cluster.js';

describe('the SDK: money', () => {
  let world, bank, asAlice, asBob;
  const run = (call) => world.run(call);
  const rejects = (call, code, message) => assert.rejects(run(call), { code, message });
  const all = (rows) =>
    run(
      (async () => {
        const list = [];
        for await (const row of rows) list.push(row);
        return list;
      })(),
    );
  const rent = { id: 'rent', from: 'alice', to: 'bøb', amount: '12.5', memo: 'März' };

  beforeEach(async () => {
    world = await new MemoryCluster().start();
    [bank, asAlice, asBob] = [undefined, alice, bob].map((signer) => world.connect({ signer }));
    await run(bank.createAsset('EUR', { decimals: 2 }));
    await run(bank.openAccount('mint', { asset: 'EUR', overdraft: true }));
    await run(bank.openAccount('alice', { asset: 'EUR', owner: hexOf(alice) }));
    await run(bank.openAccount('bøb', { asset: 'EUR', owner: hexOf(bob) }));
    await run(bank.transfer({ from: 'mint', to: 'alice', amount: '100' }));
  });

  it('shows a transfer in the balance and the statement of each side', async () => {
    const { id, height } = await run(asAlice.transfer(rent));
    const [{ timeMs, ...entry }, ...more] = await all(
      asBob.statement('bøb', { freshness: 'strict' }),
    );
    assert.deepEqual(
      [entry, more],
      [
        {
          entry: 1,
          transferId: 'rent',
          counterparty: 'alice',
          amount: '12.50',
          balance: '12.50',
          memo: 'März',
          id,
          height,
        },
        [],
      ],
    );
    assert.ok(timeMs <= world.clock.nowMs() && timeMs > world.clock.nowMs() - 1000);
    const [last] = await all(asAlice.statement('alice', { reverse: true, limit: 1 }));
    assert.deepEqual(
      [last.amount, last.balance, await run(asAlice.balance('alice'))],
      ['-12.50', '87.50', '87.50'],
    );
  });

  it('conflicts under snapshot isolation only on a balance that it both read and moved', async () => {
    const commitAfter = async (account) => {
      const tx = bank.begin({ isolation: 'snapshot' });
      await run(tx.balance(account));
      tx.transfer({ from: 'mint', to: 'bøb', amount: '1' });
      await run(bank.transfer({ from: 'mint', to: 'alice', amount: '1' }));
      return run(tx.commit());
    };
    await commitAfter('alice');
    await assert.rejects(commitAfter('mint'), { code: 'CONFLICT' });
  });

  it('marks a repeat as a duplicate of the first', async () => {
    const [first, again] = [await run(asAlice.transfer(rent)), await run(asAlice.transfer(rent))];
    assert.deepEqual(
      [first.duplicate, again.duplicate, again.duplicateOf, again.version],
      [false, true, first.id, null],
    );
    await rejects(
      asAlice.transfer({ ...rent, amount: '13' }),
      'REFUSED',
      /has used the id of transfer "rent"/,
    );
  });

  it('names the transfer id to repeat when the outcome is unknown', async () => {
    for (const member of [0, 1, 2, 3]) world.network.isolated.add(member);
    await rejects(asAlice.transfer(rent), 'OUTCOME_UNKNOWN', /same transfer id, "rent"/);
    world.network.isolated.clear();
    await run(asAlice.transfer(rent));
    assert.equal(await run(asAlice.balance('alice', { freshness: 'strict' })), '87.50');
  });

  it('says why a transfer was not made', async () => {
    await rejects(
      asAlice.transfer({ ...rent, amount: '100.01' }),
      'REFUSED',
      /would overdraw "alice"/,
    );
    await rejects(asAlice.transfer({ ...rent, to: 'nobody' }), 'REFUSED', /no account "nobody"/);
    await rejects(asAlice.transfer({ ...rent, amount: '1.005' }), 'INVALID_INPUT', /never rounded/);
    await rejects(asBob.transfer(rent), 'UNAUTHORIZED', /owns no account "alice"/);
    for (const [wrong, message] of [
      [{ amount: 12.5 }, /must be a string/],
      [{ amount: '-1' }, /not an amount/],
      [{ to: 'alice' }, /cannot pay itself/],
      [{ id: '' }, /transfer's id/],
      [{ from: undefined }, /payer's name/],
    ])
      await rejects(asAlice.transfer({ ...rent, ...wrong }), 'INVALID_INPUT', message);
  });

  it("counts a transaction's own transfers in the balances that it reads", async () => {
    const { value } = await run(
      asAlice.transact(async (tx) => {
        const before = tx.balance('alice');
        tx.transfer(rent);
        return [await before, await tx.balance('alice')];
      }),
    );
    assert.deepEqual(value, ['100.00', '87.50']);
  });

  it("keeps an account from other owners, and lists all for the right 'accounts'", async () => {
    for (const name of ['alice', 'nobody'])
      await rejects(asBob.balance(name), 'UNAUTHORIZED', /may not read the account/);
    await assert.rejects(all(asBob.accounts()), { code: 'UNAUTHORIZED' });
    assert.deepEqual(
      (await all(bank.accounts())).map(({ name, balance }) => `${name} ${balance}`),
      ['alice 100.00', 'bøb 0.00', 'mint -100.00'],
    );
    assert.deepEqual([await run(bank.balance('nobody')), await all(bank.scan())], [undefined, []]);
  });

  it('gives a whole statement of several pages, past a node that drops an entry', async () => {
    await run(
      bank.transact((tx) => {
        for (let count = 0; count < 1500; count++)
          tx.transfer({ from: 'mint', to: 'alice', amount: '0.01' });
      }),
    );
    await world.nodes[1].stop();
    world.tamperings[1] = {
      withClient: () => ({
        toClient(frame, pass) {
          const reply = Reply.decode(frame);
          if (reply.read?.values.length > 1) reply.read.values.pop();
          pass(Reply.encode(reply));
        },
      }),
    };
    await world.start(1);
    const entries = await all(
      world.connect({ signer: alice, node: 1 }).statement('alice', { freshness: 'strict' }),
    );
    assert.deepEqual(
      [entries.length, entries.at(-1).balance, world.accused],
      [1501, '115.00', ['node1']],
    );
  });
});
