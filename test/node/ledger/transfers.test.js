import assert from 'node:assert/strict';
import { UNITS_MAX, formatUnits } from '../../../dist/client/protocol/amount.js';
import { BookKey } from '../../../dist/client/protocol/books.js';
import { SALT_BYTES, saltValue } from '../../../dist/client/protocol/digest.js';
import { toBytes } from '../../../dist/crypto/bytes.js';
import { START_MS, client, members, put } from '../fixtures.js';
import { LedgerStage, alice, bob, carol, keyOf, pay } from './stage.js';

describe('the books', () => {
  let stage;
  beforeEach(() => {
    stage = new LedgerStage();
    stage.createAsset('EUR', 2);
    stage.open('mint', { overdraft: true });
    stage.open('alice', { owner: alice });
    stage.open('bob', { owner: bob });
    stage.run(client, { transfers: [pay('mint', 'alice', '100')] });
  });
  const move = (signer, ...transfers) => stage.run(signer, { transfers });
  const balances = () => stage.balances('mint', 'alice', 'bob');
  const UNMOVED = ['-100.00', '100.00', '0.00'];

  describe('a transfer', () => {
    it('needs only the key of the owner, and may empty the account', () => {
      assert.equal(
        move(alice, pay('alice', 'bob', '99.9'), pay('alice', 'bob', '0.10')),
        'committed',
      );
      assert.deepEqual(balances(), ['-100.00', '0.00', '100.00']);
    });

    it('never overdraws an ordinary account, not even until a later one of the same transaction', () => {
      assert.equal(move(alice, pay('alice', 'bob', '100.01')), 'overdrawn');
      stage.open('savings', { owner: alice });
      const [out, back] = [pay('savings', 'alice', '1'), pay('alice', 'savings', '1')];
      assert.equal(move(alice, out, back), 'overdrawn');
      assert.deepEqual(balances(), UNMOVED);
      assert.equal(move(alice, back, out), 'committed');
    });

    it("cannot debit another's account, with every right, and says the same if there is none", () => {
      for (const payer of ['alice', 'nobody'])
        assert.equal(move(client, pay(payer, 'bob', '1')), 'unauthorized');
      assert.deepEqual(balances(), UNMOVED);
    });

    it('says the same of a payee of another asset as of one that does not exist', () => {
      stage.createAsset('USD', 2);
      stage.open('dollars', { asset: 'USD' });
      for (const payee of ['dollars', 'nobody'])
        assert.equal(move(alice, pay('alice', payee, '1')), 'noSuchPayee');
    });

    it('is never rounded', () => {
      for (const amount of ['0.001', '1.005', '1.000'])
        assert.equal(move(alice, pay('alice', 'bob', amount)), 'inexactAmount');
    });

    it('is exact up to 128 bits, and no credit is refused for what the payee holds', () => {
      const most = formatUnits(UNITS_MAX, 2);
      for (const name of ['first', 'second']) stage.open(name, { overdraft: true });
      assert.equal(
        move(client, pay('first', 'bob', formatUnits(UNITS_MAX + 1n, 2))),
        'inexactAmount',
      );
      assert.equal(
        move(client, pay('first', 'bob', most), pay('second', 'bob', most)),
        'committed',
      );
      assert.equal(move(client, pay('first', 'bob', '0.01')), 'overdrawn');
      assert.deepEqual(stage.balances('first', 'bob'), [
        `-${most}`,
        formatUnits(2n * UNITS_MAX, 2),
      ]);
    });

    it('does not conflict with others on the same account in one block', () => {
      const payments = Array.from({ length: 101 }, () => [
        alice,
        { transfers: [pay('alice', 'bob', '1')] },
      ]);
      const verdicts = stage.block(...payments).outcomes.map(({ verdict }) => verdict);
      assert.deepEqual(verdicts, [...Array(100).fill('committed'), 'overdrawn']);
    });

    it('conflicts with a transaction that has read the balance', () => {
      const reads = [stage.leaf(BookKey.account('alice'))];
      move(client, pay('mint', 'alice', '1'));
      assert.equal(stage.run(alice, { reads, transfers: [pay('alice', 'bob', '1')] }), 'staleRead');
    });

    it('commits together with the writes beside it, or not at all', () => {
      stage.grant(alice, 'write', 'orders/');
      const run = (key, amount) =>
        stage.run(alice, { writes: [put(key, 'paid')], transfers: [pay('alice', 'bob', amount)] });
      assert.deepEqual(
        [run('orders/1', '101'), run('elsewhere', '1')],
        ['overdrawn', 'unauthorized'],
      );
      assert.deepEqual([stage.leaf('\x01orders/1'), balances()], [undefined, UNMOVED]);
      assert.equal(run('orders/1', '1'), 'committed');
      assert.equal(stage.leaf('\x01orders/1').version, stage.leaf(BookKey.account('bob')).version);
    });

    it("gives the payer no way to make the salt of the payee's records", () => {
      const nonce = 'known to a payer';
      stage.run(alice, { nonce, transfers: [pay('alice', 'bob', '1')] });
      for (const key of [BookKey.account('bob'), BookKey.entry('bob', 1)])
        assert.notEqual(stage.salted(key).slice(0, SALT_BYTES), saltValue(nonce, key, ''));
    });

    for (const [what, fields] of Object.entries({
      'no amount': { amount: '0.00' },
      'a negative amount': { amount: '-1' },
      'an exponent': { amount: '1e2' },
      'a trailing line break': { amount: '1\n' },
      'its payer as payee': { payee: 'alice' },
      'an empty id': { id: '' },
      'a zero byte in its id': { id: 'a\0b' },
      'an id that is not UTF-8': { id: '\xff' },
      'an overlong memo': { memo: 'm'.repeat(513) },
    })) {
      it(`is invalid with ${what}`, () =>
        assert.equal(move(alice, { ...pay('alice', 'bob', '1'), ...fields }), 'invalid'));
    }
  });

  describe("a transfer's id", () => {
    const first = pay('alice', 'bob', '10', { id: 'order-17', memo: 'bolts' });
    let firstId;
    beforeEach(() => (firstId = stage.outcomeOf(alice, { transfers: [first] }).id));
    afterEach(() => assert.equal(stage.balances('alice')[0], '90.00'));

    it('makes an exact repeat a duplicate that names the first, for good', () => {
      stage.timeMs = START_MS + 1e10;
      const { verdict, cause, version } = stage.outcomeOf(alice, {
        transfers: [{ ...first, amount: '10.00' }],
      });
      assert.deepEqual([verdict, cause, version], ['duplicate', firstId, 0]);
    });

    it('makes it so whatever else the repeat reads or writes, and applies none of that', () => {
      const stale = { key: BookKey.account('alice'), version: 0, digest: '' };
      const repeat = { reads: [stale], writes: [put('key', 'value')], transfers: [first] };
      assert.equal(stage.run(alice, repeat), 'duplicate');
      assert.deepEqual(stage.last.writes, []);
    });

    it('refuses a repeat that differs in anything, or comes with a new transfer', () => {
      for (const change of [{ amount: '10.01' }, { payee: 'mint' }, { memo: '' }])
        assert.equal(move(alice, { ...first, ...change }), 'idReused');
      const fresh = pay('alice', 'bob', '1');
      for (const transfers of [
        [first, fresh],
        [fresh, first],
        [fresh, fresh],
      ])
        assert.equal(move(alice, ...transfers), 'idReused');
    });

    it("is the payer's own, and tells another key nothing", () => {
      assert.equal(move(client, { ...first, payer: 'mint' }), 'committed');
      assert.equal(move(bob, first), 'unauthorized');
    });

    it('is not used up by a transfer that was refused', () => {
      const late = pay('bob', 'mint', '11');
      assert.equal(move(bob, late), 'overdrawn');
      move(client, pay('mint', 'bob', '1'));
      assert.equal(move(bob, late), 'committed');
    });
  });

  describe('an asset or an account', () => {
    it('takes the right "accounts"', () => {
      stage.grant(carol, 'read,write,append,log');
      const attempts = () => [
        stage.createAsset('USD', 2, carol),
        stage.open('carol', { signer: carol }),
      ];
      assert.deepEqual(attempts(), ['unauthorized', 'unauthorized']);
      stage.grant(carol, 'accounts');
      assert.deepEqual(attempts(), ['committed', 'committed']);
    });

    it("has an overdraft only from the asset's creator", () => {
      stage.grant(carol, 'accounts');
      assert.equal(stage.open('press', { signer: carol, overdraft: true }), 'unauthorized');
      assert.equal(stage.open('press', { owner: carol, overdraft: true }), 'committed');
      assert.equal(move(carol, pay('press', 'bob', '5')), 'committed');
    });

    it('is never made again', () => {
      assert.deepEqual(
        [stage.createAsset('EUR', 0), stage.open('alice')],
        ['nameTaken', 'nameTaken'],
      );
      assert.deepEqual(balances(), UNMOVED);
    });

    it('needs an asset, and an owner that can sign and is no member', () => {
      assert.equal(stage.open('new', { asset: 'USD' }), 'noSuchAsset');
      assert.equal(stage.open('new', { owner: members[0] }), 'keyInUse');
      const account = { name: toBytes('new'), asset: toBytes('EUR') };
      for (const owner of [new Uint8Array(32), keyOf(bob).subarray(1)])
        assert.equal(stage.operate(client, { openAccount: { ...account, owner } }), 'invalid');
    });

    it('cannot be put or deleted, with every right', () => {
      for (const key of [BookKey.account('bob'), BookKey.entry('alice', 1), BookKey.asset('EUR')]) {
        for (const value of ['forged', undefined])
          assert.equal(stage.run(client, { writes: [{ key, value }] }), 'invalid');
      }
    });

    it('comes alone in its transaction', () => {
      const createAsset = { code: toBytes('USD'), decimals: 2 };
      for (const fields of [
        { operation: { createAsset }, writes: [put('key', 'value')] },
        { operation: { createAsset, withdraw: { admins: {} } } },
        { operation: { createAsset: { ...createAsset, decimals: 39 } } },
        { operation: {} },
      ])
        assert.equal(stage.run(client, fields), 'invalid');
    });

    it('can be read by its owner or with the right "accounts", entries and all', () => {
      stage.grant(carol, 'read,log');
      const keys = [BookKey.account('alice'), BookKey.entry('alice', 1), BookKey.account('nobody')];
      assert.deepEqual(
        [alice, bob, carol, client].map(({ publicKey }) =>
          keys.map((key) => Number(stage.chain.authority.mayRead(publicKey, key))).join(''),
        ),
        ['110', '000', '000', '111'],
      );
    });
  });
});
