// What the clients that deal in money and rights have agreed on.

export const ASSETS = { EUR: 2, GOLD: 18 };
/** Everyone pays into it, at the same time. */
export const HOT_ACCOUNT = 'till/EUR';
/** Rights are granted and revoked under these, which nest and border on each other. */
export const PREFIXES = ['doc/', 'doc/a/', 'doc/a/x', 'doc/b/'];
const DOCUMENTS = ['doc/1', 'doc/a/1', 'doc/a/x', 'doc/a/y', 'doc/a0', 'doc/b/1'];

export const accountOf = (holder, asset) => `${holder}/${asset}`;

export const drawDocument = (random) => random.pick(DOCUMENTS);

/** By name, the keys that own accounts and have no right at the genesis. */
export function holdersOf({ plan, keys }) {
  const traders = keys.traders.slice(0, plan.money.traders);
  return new Map([
    ...traders.map((signer, number) => [`trader${number}`, signer]),
    ...(plan.money.hasThief ? [['thief', keys.thief]] : []),
  ]);
}
