/** A small parts store: how many of each item are in stock. */

export const STOCK: ReadonlyMap<string, number> = new Map([
  ['stock/bolts', 40],
  ['stock/hinges', 12],
  ['stock/nuts', 75],
  ['stock/washers', 200],
]);

/** Two orders for one item. There is enough for either, and not for both. */
export const ITEM = 'stock/bolts';
export const FIRST_ORDER = { key: 'order/1', quantity: 30 };
export const SECOND_ORDER = { key: 'order/2', quantity: 25 };

/** What a supplier then brings. */
export const DELIVERY_QUANTITY = 50;

/** The shop borrows, and pays the mill. What is left does not cover a second bill. */
export const ASSET = 'EUR';
export const LOAN = { id: 'loan-1', from: 'bank', to: 'shop', amount: '100.00' };
export const PAYMENT = { id: 'bill-1', from: 'shop', to: 'mill', amount: '62.50' };
export const OVERDRAFT = { id: 'bill-2', from: 'shop', to: 'mill', amount: '40.00' };
export const BALANCES_AFTERWARDS: Readonly<Record<string, string>> = {
  bank: '-100.00',
  mill: '62.50',
  shop: '37.50',
};
