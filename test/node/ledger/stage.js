// A chain that takes one transaction at a time, in the words of the SDK.

import { encodeAccount, encodeAsset, encodeTransfer } from '../../../dist/client/books/encoding.js';
import { toAccount } from '../../../dist/client/books/records.js';
import { BookKey } from '../../../dist/client/protocol/books.js';
import { SALT_BYTES } from '../../../dist/client/protocol/digest.js';
import { Right } from '../../../dist/client/protocol/rights.js';
import { toBytes, toByteString } from '../../../dist/crypto/bytes.js';
import { signerNumber } from '../../crypto/fixtures.js';
import { START_MS, client, clusterWith, hexOf, openChain } from '../fixtures.js';

export const [alice, bob, carol] = [60, 61, 62].map(signerNumber);
export const keyOf = ({ publicKey }) => toBytes(publicKey);

export const rightsChange = (holder, names, prefix = '') => ({
  key: keyOf(holder),
  rights: names.split(',').reduce((sum, name) => sum + Right[name], 0),
  prefix: toBytes(prefix),
});

let ids = 0;
export const pay = (from, to, amount, more = {}) =>
  encodeTransfer({ from, to, amount, ...more }, () => `id${ids++}`);

export class LedgerStage {
  timeMs = START_MS;

  /** `file` has the fields of the cluster file that differ from the usual. */
  constructor(file) {
    Object.assign(this, openChain(undefined, {}, clusterWith(file)));
  }

  /** Each of `signed` is a signer and the fields of its transaction. All go into one block. */
  block(...signed) {
    const expiryMs = this.timeMs + 60_000;
    const payloads = signed.map(([signer, fields]) =>
      this.signed([{ expiryMs, ...fields }], signer),
    );
    return (this.last = this.execute(payloads, this.timeMs));
  }

  outcomeOf(signer, fields) {
    return this.block([signer, fields]).outcomes[0];
  }

  run(signer, fields) {
    return this.outcomeOf(signer, fields).verdict;
  }

  operate(signer, operation) {
    return this.run(signer, { operation });
  }

  approve(action, admin = client) {
    return this.outcomeOf(admin, { operation: { approve: action } });
  }

  grant(...change) {
    return this.approve({ grant: rightsChange(...change) }).verdict;
  }

  revoke(...change) {
    return this.approve({ revoke: rightsChange(...change) }).verdict;
  }

  createAsset(code, decimals, signer = client) {
    return this.operate(signer, { createAsset: encodeAsset(code, { decimals }) });
  }

  open(name, { asset = 'EUR', owner, overdraft, signer = client } = {}) {
    const options = { asset, overdraft, owner: owner && hexOf(owner) };
    return this.operate(signer, { openAccount: encodeAccount(name, options) });
  }

  leaf(key) {
    return this.chain.states.at(this.chain.last.height).get(key);
  }

  salted(key) {
    const leaf = this.leaf(key);
    return leaf && toByteString(this.chain.states.saltedValueOf(leaf));
  }

  balances(...names) {
    return names.map((name) => {
      const key = BookKey.account(name);
      return toAccount({ key, value: this.salted(key).slice(SALT_BYTES) }).balance;
    });
  }
}
