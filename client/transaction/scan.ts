/** A scan as a transaction sees it: the snapshot's rows, page by page, under its own writes. */

import { type ByteString, successor } from '../../crypto/bytes.js';
import type { KeyRange } from '../../crypto/tree/nodes.js';
import { READ_ROWS_MAX } from '../protocol/limits.js';
import type { Row, Scan } from '../protocol/read-proof.js';
import type { Write } from '../protocol/transaction.js';
import type { View } from './snapshot-view.js';
import type { Coverage } from './workspace.js';

/** A scan that is dropped after a few rows should not have fetched a thousand. */
const FIRST_PAGE_ROWS = 128;

export type VisibleRow = Omit<Row, 'digest'>;

/** All the rows of a range, for a reader that writes nothing. */
export function allRows(view: View, range: KeyRange): AsyncGenerator<VisibleRow, undefined> {
  return scanRows(view, { ...range, reverse: false, limit: Infinity }, [], undefined);
}

export async function* scanRows(
  view: View,
  scan: Scan,
  ownWrites: Write[],
  coverage: Coverage | undefined,
): AsyncGenerator<VisibleRow, undefined> {
  const { reverse } = scan;
  const precedes = (first: ByteString, second: ByteString): boolean =>
    reverse ? first > second : first < second;
  // The next own write is last, where it is cheap to take.
  if (!reverse) ownWrites.reverse();
  let { gte, lt, limit } = scan;
  let pageRows = FIRST_PAGE_ROWS;

  while (limit > 0) {
    const page =
      gte < lt
        ? await view.scan({ gte, lt, reverse, limit: Math.min(limit + ownWrites.length, pageRows) })
        : { rows: [], isComplete: true };
    pageRows = READ_ROWS_MAX;

    for (let index = 0; limit > 0;) {
      const stored = page.rows[index];
      if (stored === undefined && !page.isComplete) break;
      const own = ownWrites.at(-1);
      const next =
        own !== undefined && (stored === undefined || !precedes(stored.key, own.key))
          ? own
          : stored;
      if (next === undefined) {
        coverage?.complete();
        return;
      }
      const { key, value } = next;
      if (next === own) ownWrites.pop();
      if (stored?.key === key) index++;
      coverage?.reach(key, stored?.key === key ? stored : undefined);
      if (reverse) lt = key;
      else gte = successor(key);
      if (value === undefined) continue;
      limit--;
      yield { key, value, version: next === stored ? stored.version : 0 };
    }
  }
}
