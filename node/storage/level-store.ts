/** A {@link Store} on LevelDB. */

import { Level } from 'level';
import { invalidInput } from '../../client/protocol/errors.js';
import { type ByteString, type Bytes, toBytes, toByteString } from '../../crypto/bytes.js';
import type { Store } from './store.js';

export async function openLevelStore(path: string): Promise<Store> {
  // Keys are always bytes: `getSync` can miss a key that is given as a string.
  const level = new Level<Bytes, Bytes>(path, { keyEncoding: 'view', valueEncoding: 'view' });
  try {
    await level.open();
  } catch (error) {
    const { code, message } = ((error as Error).cause ?? error) as NodeJS.ErrnoException;
    throw code === 'LEVEL_LOCKED'
      ? invalidInput(
          `${path} is in use by a running node; stop that one first, or use another folder`,
          error,
        )
      : invalidInput(`cannot open ${path} (${message}); check the folder and its disk`, error);
  }

  return {
    name: path,
    get: (key) => level.getSync(toBytes(key)),
    async readAll() {
      const records = new Map<ByteString, Bytes>();
      for await (const [key, value] of level.iterator()) records.set(toByteString(key), value);
      return records;
    },
    async write(changes) {
      const batch = level.batch();
      for (const [key, value] of changes) {
        if (value === undefined) batch.del(toBytes(key));
        else batch.put(toBytes(key), value);
      }
      // Every write is synced, since a synced one does not cover earlier ones that were not.
      await batch.write({ sync: true });
    },
    close: () => level.close(),
  };
}
