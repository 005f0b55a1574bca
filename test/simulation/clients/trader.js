import { amountOf } from '../model/books.js';
import { Bookkeeper } from './bookkeeper.js';
import { UNANSWERED } from './client.js';
import { ASSETS, HOT_ACCOUNT, PREFIXES, accountOf, drawDocument, holdersOf } from './market.js';

/** Owns two accounts, and has whatever rights the admins give it meanwhile. It also makes mistakes. */
export class Trader extends Bookkeeper {
  /** The transfers of each transaction that has committed. */
  #paid = [];
  /** Those that it was told are certainly not done. */
  #unpaid = [];
  #transferCount = 0;

  work() {
    const { random, plan } = this.world;
    const steps = [
      ...Array(3).fill(() => this.#pay()),
      () => this.#payAgain(),
      () => this.checkStatement(accountOf(this.name, random.pick(Object.keys(ASSETS)))),
      () => this.attempt(() => this.db.transact((tx) => this.#useDocuments(tx))),
    ];
    return this.repeat(plan.money.stepsEach, () => random.pick(steps)());
  }

  /** On a ledger that has come to rest. */
  checkPayments() {
    const { books } = this.world.auditor.model;
    const isMade = ({ from, id }) => books.debitOf(from, id) !== undefined;
    if (!this.#paid.flat().every(isMade))
      this.world.fail(`a payment of ${this.name} was acknowledged, and is not in the books`);
    if (this.#unpaid.some(isMade))
      this.world.fail(`a payment of ${this.name} was said not to be done, and is in the books`);
  }

  /** As the manual says: after OUTCOME_UNKNOWN, the same again under the same ids. */
  async #pay() {
    const { random, counters } = this.world;
    const transfers = Array.from({ length: random.pick([1, 1, 2, 3]) }, () => this.#drawTransfer());
    const [readsBalance, hasDocuments] = [random.chance(0.2), random.chance(0.25)];
    let isInDoubt = false;
    const { code, value } = await this.insist(async () => {
      const tx = this.db.begin();
      if (readsBalance) await tx.balance(transfers[0].from);
      if (hasDocuments) await this.#useDocuments(tx);
      for (const transfer of transfers) tx.transfer(transfer);
      return tx.commit().catch((error) => {
        isInDoubt ||= error.code === 'OUTCOME_UNKNOWN';
        throw error;
      });
    });
    if (code === 'committed') this.#paid.push(transfers);
    else if (!isInDoubt && !UNANSWERED.includes(code)) this.#unpaid.push(...transfers);
    if (code === 'CONFLICT' && !readsBalance && !hasDocuments)
      this.world.fail(`transfers of ${this.name} met a conflict, though they read nothing`);
    if (value?.duplicate) counters.add('retry after OUTCOME_UNKNOWN was a duplicate');
    else if (value && hasDocuments && transfers.length > 1)
      counters.add('several transfers committed with writes');
  }

  /** Exactly, in other words, with one thing changed, or beside a new transfer. */
  async #payAgain() {
    const { random } = this.world;
    if (this.#paid.length === 0) return this.#pay();
    const [first, ...others] = random.pick(this.#paid);
    const [isExact, ...transfers] = random.pick([
      [true, first, ...others],
      [true, { ...first, amount: `0${first.amount}` }],
      [false, { ...first, ...random.pick([{ amount: '77' }, { memo: '?' }, { to: 'mint/EUR' }]) }],
      [false, first, { ...first, id: `${first.id} too` }],
    ]);
    const { code } = await this.attempt(() =>
      this.db.transact((tx) => {
        tx.put(drawDocument(random), 'must not be written');
        for (const transfer of transfers) tx.transfer(transfer);
      }),
    );
    if (!UNANSWERED.includes(code) && code !== (isExact ? 'committed' : 'REFUSED'))
      this.world.fail(`${this.name} used an id again, and got ${code}`);
  }

  #drawTransfer() {
    const { random } = this.world;
    const asset = random.pick(['EUR', 'EUR', 'GOLD']);
    const others = [...holdersOf(this.world).keys()].filter((holder) => holder !== this.name);
    const isHot = asset === 'EUR' && random.chance(0.6);
    const units = BigInt(random.integer(1, 5000)) * (asset === 'EUR' ? 1n : 10n ** 34n + 1n);
    const transfer = {
      // Every trader uses the same ids, which are each payer's own.
      id: `payment ${this.#transferCount++}`,
      from: accountOf(this.name, asset),
      to: isHot ? HOT_ACCOUNT : accountOf(random.pick(others), asset),
      amount: amountOf(units, ASSETS[asset]),
      memo: random.pick(['', 'rent']),
    };
    const mistakes = [{ to: 'nobody' }, { to: 'mint/GOLD' }, { amount: '0.001' }];
    return random.chance(0.1) ? { ...transfer, ...random.pick(mistakes) } : transfer;
  }

  async #useDocuments(tx) {
    const { random } = this.world;
    if (random.chance(0.3)) await tx.get(drawDocument(random));
    if (random.chance(0.3))
      for await (const { key } of tx.scan({ prefix: random.pick(PREFIXES), limit: 1 })) tx.del(key);
    tx.put(drawDocument(random), this.name);
  }
}
