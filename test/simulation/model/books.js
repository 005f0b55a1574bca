// Assets, accounts and transfers. An account is its list of entries, and its balance their sum.

export const UNITS_MAX = 2n ** 128n - 1n;

/** Undefined if it is not exact. */
export function unitsOf(amount, decimals) {
  const [whole, fraction = ''] = amount.split('.');
  if (fraction.length > decimals) return undefined;
  const units = BigInt(whole + fraction) * 10n ** BigInt(decimals - fraction.length);
  return units > UNITS_MAX ? undefined : units;
}

export function amountOf(units, decimals) {
  if (units < 0n) return `-${amountOf(-units, decimals)}`;
  const scale = 10n ** BigInt(decimals);
  return decimals === 0 ? `${units}` : `${units / scale}.${`${scale + (units % scale)}`.slice(1)}`;
}

export const sumOf = (entries) => entries.reduce((sum, { units }) => sum + units, 0n);

/** Each rule returns a verdict, and for a commit the `apply` that carries it out. */
export class BooksModel {
  assets = new Map();
  accounts = new Map();

  createAsset(code, decimals, creator) {
    if (this.assets.has(code)) return { verdict: 'nameTaken' };
    return { verdict: 'committed', apply: () => this.assets.set(code, { decimals, creator }) };
  }

  openAccount({ name, asset, owner, overdraft }, opener) {
    const { decimals, creator } = this.assets.get(asset) ?? {};
    if (creator === undefined) return { verdict: 'noSuchAsset' };
    if (overdraft && creator !== opener) return { verdict: 'unauthorized' };
    if (this.accounts.has(name)) return { verdict: 'nameTaken' };
    const account = { name, asset, decimals, owner, overdraft, entries: [] };
    return {
      verdict: 'committed',
      apply: ({ version, height }) => this.accounts.set(name, { ...account, version, height }),
    };
  }

  ownerOf(name, asOf = Infinity) {
    const account = this.accounts.get(name);
    return account?.version <= asOf ? account.owner : undefined;
  }

  ownsAny(key, asOf) {
    return [...this.accounts.keys()].some((name) => this.ownerOf(name, asOf) === key);
  }

  /** The payer's entry for its transfer of this id. */
  debitOf(payer, transferId) {
    return this.accounts
      .get(payer)
      ?.entries.find((entry) => entry.transferId === transferId && entry.units < 0n);
  }

  /** Undefined if the signer owns each payer and no id has been used. */
  checkPayersAndIds(transfers, signer) {
    const firsts = [];
    for (const [index, { id, payer, payee, amount, memo }] of transfers.entries()) {
      if (this.ownerOf(payer) !== signer) return { verdict: 'unauthorized' };
      const units = unitsOf(amount, this.accounts.get(payer).decimals);
      if (units === undefined) return { verdict: 'inexactAmount' };
      if (transfers.slice(0, index).some((other) => other.id === id && other.payer === payer))
        return { verdict: 'idReused' };
      const first = this.debitOf(payer, id);
      if (first === undefined) continue;
      if (first.counterparty !== payee || first.units !== -units || first.memo !== memo)
        return { verdict: 'idReused' };
      firsts.push(first.id);
    }
    if (firsts.length === 0) return undefined;
    return firsts.length < transfers.length
      ? { verdict: 'idReused' }
      : { verdict: 'duplicate', cause: firsts[0] };
  }

  post(transfers) {
    const postings = [];
    for (const { id: transferId, payer, payee, amount, memo } of transfers) {
      const [from, to] = [this.accounts.get(payer), this.accounts.get(payee)];
      if (to?.asset !== from.asset) return { verdict: 'noSuchPayee' };
      const units = unitsOf(amount, from.decimals);
      postings.push(
        { account: from, transferId, counterparty: payee, units: -units, memo },
        { account: to, transferId, counterparty: payer, units, memo },
      );
      const left = sumOf([...from.entries, ...postings.filter(({ account }) => account === from)]);
      if (left < (from.overdraft ? -UNITS_MAX : 0n)) return { verdict: 'overdrawn' };
    }
    const apply = ({ id, height, timeMs }) => {
      for (const { account, ...entry } of postings)
        account.entries.push({ ...entry, id, height, timeMs });
    };
    return { verdict: 'committed', apply };
  }
}
