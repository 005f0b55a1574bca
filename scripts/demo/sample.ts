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
