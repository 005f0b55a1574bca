/** What a transaction has read so far, so that it can move to another snapshot at which all that still holds. */

import { type ByteString, EMPTY, successor } from '../../crypto/bytes.js';
import type { Hash } from '../../crypto/hash.js';
import type { KeyRange } from '../../crypto/tree/nodes.js';
import { rowsDigest } from '../protocol/digest.js';
import { TRANSACTION_KEYS_MAX } from '../protocol/limits.js';
import type { Row, Scan, ScanPage } from '../protocol/read-proof.js';
import { allRows } from '../transaction/scan.js';
import type { View } from '../transaction/snapshot-view.js';

/** Of one partition. */
export class ReadLog {
  /** A key that was absent has version 0. */
  readonly #versions = new Map<ByteString, number>();
  readonly #pages: (KeyRange & { rows: number; digest: Hash })[] = [];
  /** A read-only transaction may read any amount. Past the limit it starts again, rather than move. */
  #size = 0;

  noteKeys(keys: readonly ByteString[], rows: ReadonlyMap<ByteString, Row>): void {
    if ((this.#size += keys.length) > TRANSACTION_KEYS_MAX) return;
    for (const key of keys) this.#versions.set(key, rows.get(key)?.version ?? 0);
  }

  notePage({ gte, lt, reverse }: Scan, { rows, isComplete }: ScanPage): void {
    if ((this.#size += 1 + rows.length) > TRANSACTION_KEYS_MAX) return;
    const last = isComplete ? undefined : rows.at(-1)?.key;
    const covered =
      last === undefined ? { gte, lt } : reverse ? { gte: last, lt } : { gte, lt: successor(last) };
    this.#pages.push({
      ...covered,
      rows: rows.length,
      digest: versionsDigest(reverse ? rows.toReversed() : rows),
    });
  }

  async holdsIn(view: View): Promise<boolean> {
    if (this.#size > TRANSACTION_KEYS_MAX) return false;
    const checks = this.#pages.map(async (page) => {
      const rows = [];
      for await (const row of allRows(view, page)) if (rows.push(row) > page.rows) return false;
      return versionsDigest(rows) === page.digest;
    });
    return (await Promise.all([this.#keysHoldIn(view), ...checks])).every(Boolean);
  }

  async #keysHoldIn(view: View): Promise<boolean> {
    if (this.#versions.size === 0) return true;
    const { rows } = await view.get([...this.#versions.keys()]);
    return [...this.#versions].every(([key, version]) => (rows.get(key)?.version ?? 0) === version);
  }
}

/** In a verified state, a key's version says which value it has. */
function versionsDigest(rows: readonly Pick<Row, 'key' | 'version'>[]): Hash {
  return rowsDigest(rows.map(({ key, version }) => ({ key, version, digest: EMPTY })));
}
