/** Works through a stream of rows, a few transactions' worth at a time, in bounded memory. */

import { encodeKey } from '../../encoding.js';
import { type Splits, partitionOfKey } from '../../protocol/partitions/splits.js';
import type { Row } from './rows.js';

/** A batch reads and writes each key. With one more row of the largest size, it still fits. */
const BATCH_ROWS_MAX = 500;
const BATCH_BYTES = 256 * 1024;
const BATCHES_IN_FLIGHT = 4;

/** After a failure it starts no more batches, waits for those in flight, and throws the first. */
export async function forEachBatch(
  rows: AsyncIterable<Row>,
  splits: Splits,
  work: (batch: readonly Row[]) => Promise<unknown>,
): Promise<void> {
  // The workers share one generator, which ends for all of them when one leaves its loop.
  const batches = inBatches(rows, splits);
  const failures: unknown[] = [];
  const workers = Array.from({ length: BATCHES_IN_FLIGHT }, async () => {
    try {
      for await (const batch of batches) await work(batch);
    } catch (error) {
      failures.push(error);
    }
  });
  await Promise.all(workers);
  if (failures.length > 0) throw failures[0];
}

/** Each is of one partition, so that it needs no other. */
async function* inBatches(
  rows: AsyncIterable<Row>,
  splits: Splits,
): AsyncGenerator<Row[], undefined> {
  const open = new Map<number, { rows: Row[]; bytes: number }>();
  for await (const row of rows) {
    const partition = splits.length === 0 ? 0 : partitionOfKey(splits, encodeKey(row.key));
    const batch = open.get(partition) ?? { rows: [], bytes: 0 };
    open.set(partition, batch);
    batch.rows.push(row);
    batch.bytes += Buffer.byteLength(row.key) + Buffer.byteLength(row.value);
    if (batch.rows.length < BATCH_ROWS_MAX && batch.bytes < BATCH_BYTES) continue;
    open.delete(partition);
    yield batch.rows;
  }
  for (const batch of open.values()) yield batch.rows;
}
