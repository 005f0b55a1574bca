import { toHex } from '../../../dist/crypto/bytes.js';
import { UNITS_MAX, amountOf } from '../model/books.js';
import { Bookkeeper } from './bookkeeper.js';
import { ASSETS, HOT_ACCOUNT, accountOf, holdersOf } from './market.js';

/** Holds every right. It creates the assets, opens the accounts and issues the money. */
export class Banker extends Bookkeeper {
  constructor(world) {
    super(world, 'the banker', world.keys.banker);
  }

  /** Calls that are made together are ordered together, so this takes two blocks. */
  async openBooks() {
    const { db } = this;
    const holders = [...holdersOf(this.world)];
    const opening = Object.entries(ASSETS).flatMap(([asset, decimals]) => [
      () => db.createAsset(asset, { decimals }),
      () => db.openAccount(accountOf('mint', asset), { asset, overdraft: true }),
      ...holders.map(([holder, { publicKey }]) => {
        const options = { asset, owner: toHex(publicKey) };
        return () => db.openAccount(accountOf(holder, asset), options);
      }),
    ]);
    opening.push(() => db.openAccount(HOT_ACCOUNT, { asset: 'EUR' }));
    await Promise.all(opening.map((call) => this.insist(call)));

    // The gold comes to within a few units of the deepest overdraft.
    const gold = amountOf(UNITS_MAX / BigInt(holders.length), ASSETS.GOLD);
    const issues = holders.flatMap(([holder]) => [
      { id: holder, from: 'mint/EUR', to: accountOf(holder, 'EUR'), amount: '100' },
      { id: holder, from: 'mint/GOLD', to: accountOf(holder, 'GOLD'), amount: gold },
    ]);
    issues.push({ id: 'too deep', from: 'mint/GOLD', to: 'trader0/GOLD', amount: '1' });
    await Promise.all(issues.map((issue) => this.insist(() => db.transfer(issue))));
  }

  /** On a ledger that has come to rest. */
  async checkBooks() {
    const { auditor, watchman } = this.world;
    const { value } = await this.attempt(async () => {
      const accounts = [];
      for await (const account of this.db.accounts({ freshness: 'strict' })) accounts.push(account);
      return accounts;
    });
    const names = [...auditor.model.books.accounts.keys()].sort();
    const expected = names.map((name) => this.expected(name, watchman.headers.length).account);
    this.requireEqual('the accounts', value, expected);
    await this.checkStatement(HOT_ACCOUNT);
  }
}
