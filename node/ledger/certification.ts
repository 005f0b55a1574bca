/**
 * The certification test: Pedone, Schiper and Armendáriz-Iñigo, "Byzantine Fault-Tolerant Deferred
 * Update Replication", section IV-A. A transaction commits only if all that it read is still so.
 */

import { rowsDigest } from '../../client/protocol/digest.js';
import { Verdict } from '../../client/protocol/generated/ledger.js';
import type { Footprint, RangeRead } from '../../client/protocol/transaction.js';
import { EMPTY } from '../../crypto/bytes.js';
import type { Entry } from '../../crypto/tree/nodes.js';
import type { StateTree } from '../../crypto/tree/state-tree.js';
import { type Ruling, abort } from './ruling.js';

const ABSENT = { version: 0, digest: EMPTY };

/** Returns why the transaction must abort, or undefined if it may commit. */
export function certify({ reads, ranges }: Footprint, state: StateTree): Ruling | undefined {
  for (const { key, version, digest } of reads) {
    const current = state.get(key) ?? ABSENT;
    // Equation 2, up to date: nobody has written the key since.
    if (current.version !== version) return abort(Verdict.staleRead, key);
    // Equation 3, valid. The paper takes any digest that the key has ever had, which would let a
    // node pair an old value with the current version. Only the current digest will do.
    if (current.digest !== digest) return abort(Verdict.forgedRead, key);
  }
  // The paper has no ranges. Reading one depends on its gaps as well as its rows.
  for (const range of ranges) {
    if (!isUnchanged(range, state)) return abort(Verdict.staleRange, range.gte);
  }
  return undefined;
}

/** Looks at one row more than the range declares, at most, however many it now holds. */
function isUnchanged(range: RangeRead, state: StateTree): boolean {
  const rows: Entry[] = [];
  for (const row of state.range(range)) {
    if (rows.push(row) > range.rows) return false;
  }
  return rows.length === range.rows && rowsDigest(rows) === range.digest;
}
