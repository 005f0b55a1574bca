/** A {@link Store} that is gone when its process is, for what can be fetched again. */

import sortedBtree from 'sorted-btree';
import { type ByteString, type Bytes, compare } from '../../crypto/bytes.js';
import type { Store } from './store.js';

const BTree = sortedBtree.default;

export function createMemoryStore(name: string): Store {
  const records = new BTree<ByteString, Bytes>(undefined, compare);
  return {
    name,
    get: (key) => records.get(key),
    readAll: () => Promise.resolve(new Map(records.entries())),
    keys: ({ gte, lt }, limit) =>
      Promise.resolve(
        records
          .getRange(gte, lt, false, limit)
          .slice(0, limit)
          .map(([key]) => key),
      ),
    write(changes) {
      for (const [key, value] of changes) {
        // Copied, since a view would keep its whole frame or slab alive.
        if (value !== undefined) records.set(key, new Uint8Array(value));
        else records.delete(key);
      }
      return Promise.resolve();
    },
    compact: () => Promise.resolve(),
    close() {
      records.clear();
      return Promise.resolve();
    },
  };
}
