/** Works through a stream of rows, a few transactions' worth at a time, in bounded memory. */

import type { Row } from './rows.js';

/** A batch reads and writes each key. With one more row of the largest size, it still fits. */
const BATCH_ROWS_MAX = 500;
const BATCH_BYTES = 256 * 1024;
const BATCHES_IN_FLIGHT = 4;

/** After a failure it starts no more batches, waits for those in flight, and throws the first. */
export async function forEachBatch(
  rows: AsyncIterable<Row>,
  work: (batch: readonly Row[]) => Promise<unknown>,
): Promise<void> {
  // The workers share one generator, which ends for all of them when one leaves its loop.
  const batches = inBatches(rows);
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

async function* inBatches(rows: AsyncIterable<Row>): AsyncGenerator<Row[], undefined> {
  let batch: Row[] = [];
  let bytes = 0;
  for await (const row of rows) {
    batch.push(row);
    bytes += Buffer.byteLength(row.key) + Buffer.byteLength(row.value);
    if (batch.length < BATCH_ROWS_MAX && bytes < BATCH_BYTES) continue;
    yield batch;
    batch = [];
    bytes = 0;
  }
  if (batch.length > 0) yield batch;
}
