/** The SDK's scans, as the entries that Level's iterators yield. */

import type { Entry, ReadTransaction } from '../types.js';
import { type Prefix, type Range, toBuffer } from './prefix.js';

export const AS_BYTES = { keyEncoding: 'bytes', valueEncoding: 'bytes' } as const;

export type Rows = AsyncGenerator<[key: Buffer, value: Buffer], undefined>;

/** A scan that has fetched its first rows, and so has its snapshot. */
interface StartedScan {
  readonly tx: ReadTransaction;
  readonly first: IteratorResult<Entry<'bytes', 'bytes'>>;
  readonly rest: AsyncIterator<Entry<'bytes', 'bytes'>>;
}

/** The bounds are copied now, since the caller may go on to reuse their buffers. */
export function scanStarter(
  prefix: Prefix,
  range: Range,
): (tx: ReadTransaction) => Promise<StartedScan> {
  const { reverse, limit } = range;
  const options = { ...prefix.boundsOf(range), reverse, limit, ...AS_BYTES };
  return async (tx) => {
    const rest = tx.scan(options)[Symbol.asyncIterator]();
    return { tx, first: await rest.next(), rest };
  };
}

/** Fetches nothing until the first row is asked for. */
export function scanLater(fixed: Promise<ReadTransaction>, prefix: Prefix, range: Range): Rows {
  const start = scanStarter(prefix, range);
  return rowsOf(prefix, () => fixed.then(start));
}

export async function* rowsOf(prefix: Prefix, start: () => Promise<StartedScan>): Rows {
  const { first, rest } = await start();
  for (let row = first; row.done !== true; row = await rest.next())
    yield [prefix.removeFrom(row.value.key), toBuffer(row.value.value)];
}
