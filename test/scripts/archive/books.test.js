import assert from 'node:assert/strict';
import { encodeAccount, encodeAsset } from '../../../dist/client/books/encoding.js';
import { BookKey } from '../../../dist/client/protocol/books.js';
import { AccountRecord } from '../../../dist/client/protocol/generated/records.js';
import { toBytes, toByteString } from '../../../dist/crypto/bytes.js';
import { client } from '../../node/fixtures.js';
import { keyOf, pay } from '../../node/ledger/stage.js';
import { assertFails, cliOffline, jsonLines } from '../../support/cli.js';
import {
  Ledger,
  auditOfFile,
  auditOfNodes,
  backUp,
  everywhere,
  failure,
  nodeFolder,
} from './fixtures.js';

const LARGEST = String(2n ** 128n - 1n);

function account(name, balance, fields) {
  const record = { asset: toBytes('EUR'), decimals: 2, owner: keyOf(client), balance, ...fields };
  return { key: BookKey.account(name), value: toByteString(AccountRecord.encode(record)) };
}

/** Only the state is left to show what happened before the last blocks. */
function pruneHistory(ledger) {
  const { height } = ledger.grow(36).chain.last;
  ledger.chain.blocks.setTip({ firstBlock: height - 34, firstSnapshot: height - 1 });
  return ledger;
}

function twoAssets() {
  const ledger = new Ledger().openBooks();
  for (const code of ['GOLD', 'NONE'])
    ledger.commit({ operation: { createAsset: encodeAsset(code, { decimals: 0 }) } });
  for (const name of ['mine', 'vault']) {
    const openAccount = encodeAccount(name, { asset: 'GOLD', overdraft: name === 'mine' });
    ledger.commit({ operation: { openAccount } });
  }
  return ledger.commit({ transfers: [pay('mine', 'vault', LARGEST), pay('shop', 'mill', '0.01')] });
}

describe('an audit of the books', () => {
  const TOTALS = [
    { asset: 'EUR', accounts: 3, issued: '100.00' },
    { asset: 'GOLD', accounts: 2, issued: LARGEST },
    { asset: 'NONE', accounts: 0, issued: '0' },
  ];

  it('gives the exact total of each asset, with or without the history', async () => {
    for (const ledger of [twoAssets(), pruneHistory(twoAssets())]) {
      const { path } = await backUp(everywhere(ledger));
      assert.deepEqual((await auditOfNodes(everywhere(ledger))).assets, TOTALS);
      assert.deepEqual((await auditOfFile(path)).assets, TOTALS);
    }
  });

  const FORGERIES = {
    'money from nowhere': [[account('mill', '2')], 'asset "EUR" sums to 0.01, not to zero'],
    'an account that is gone': [
      [{ key: BookKey.account('shop'), value: undefined }],
      'asset "EUR" sums to -99.99, not to zero',
    ],
    'money that changed its asset': [
      [account('mill', '1', { asset: toBytes('GOLD'), decimals: 0 })],
      'asset "EUR" sums to -0.01, not to zero; asset "GOLD" sums to 1, not to zero',
    ],
    'a plain account below zero': [
      [account('mill', '-1'), account('shop', '10001')],
      'account "mill" of asset "EUR" has no overdraft, and holds -0.01',
    ],
    'an account with other decimals': [
      [account('mill', '1', { decimals: 0 })],
      'asset "EUR" and its accounts differ in their decimals',
    ],
    'an asset that nobody created': [
      [account('x', '0', { asset: toBytes('\x1b[2J') })],
      'asset "\\u001b[2J" has accounts, and was never created',
    ],
    'many malformed records': [
      [...'1234567'].map((name) => account(name, '1e3')),
      'account "5" has a malformed record; and 2 more',
    ],
  };
  for (const [deed, [writes, fault]] of Object.entries(FORGERIES)) {
    it(`names ${deed} in a certified state whose history is pruned`, async () => {
      const ledger = pruneHistory(twoAssets().tamper(writes));
      const isNamed = ({ code, message }) =>
        code === 'BAD_PROOF' &&
        message.startsWith('the books at height 47 are wrong: ') &&
        message.includes(`${fault}; that state`);
      await assert.rejects(auditOfNodes(everywhere(ledger)), isNamed);
      await assert.rejects(auditOfFile((await backUp(everywhere(ledger))).path), isNamed);
    });
  }

  it('names the block and the account, if the history is there', async () => {
    const ledger = new Ledger().openBooks().tamper([account('mill', '2')]);
    await assert.rejects(
      auditOfNodes(everywhere(ledger)),
      failure('BAD_PROOF', /^block 6 is wrong: .* for account "mill"/),
    );
  });

  it('is part of what the command prints, and of its exit status', async () => {
    const forged = pruneHistory(twoAssets().tamper([account('mill', '2')]));
    const [sound, unsound] = [await backUp([twoAssets()]), await backUp(everywhere(forged))];
    const audit = (...args) => cliOffline(['audit', ...args, '--dir', nodeFolder()]);
    const [text, json, failed] = await Promise.all([
      audit(sound.path),
      audit(sound.path, '--json'),
      audit(unsound.path),
    ]);
    assert.match(text.stdout, /^asset EUR: sums to zero over 3 accounts, with 100.00 issued$/m);
    assert.deepEqual(jsonLines(json)[0].assets, TOTALS);
    assertFails(failed, 5, /asset "EUR" sums to 0.01/);
  });
});
