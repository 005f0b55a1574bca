/**
 * A key that a pending global transaction would write is not safe to read: the transaction may have
 * ended in other partitions (Sciascia, "High Performance Deferred Update Replication", Example 2).
 * The tree marks such keys, so that a node must show them, and cannot invent them.
 */

import { demand } from '../../../crypto/assert.js';
import { type ByteString, toByteString } from '../../../crypto/bytes.js';
import type { Prover } from '../../../crypto/tree/prove.js';
import { type Cluster, clusterAt } from '../cluster.js';
import type { ReadReply, ReadRequest } from '../generated/wire.js';
import type { Header, Snapshot } from '../header.js';
import { verifyTreeOf } from '../read-proof.js';
import { type ExchangeKeys, exchangeKeys } from './exchange.js';

type Asked = Pick<ReadRequest, 'keys' | 'scan'>;

const NONE: readonly ByteString[] = [];

/** Undefined if nothing is held at this block. */
export function holdKeyAt(cluster: Cluster, header: Header): ExchangeKeys['hold'] | undefined {
  if (!header.exchange?.heldKeys) return undefined;
  return exchangeKeys(clusterAt(cluster, header.height).genesis).hold;
}

export function showHolds(
  prover: Prover,
  holdKey: ExchangeKeys['hold'],
  { keys, scan }: Asked,
): void {
  const mark = (key: Uint8Array): ByteString => holdKey(toByteString(key));
  if (scan) prover.showRange(mark(scan.gte), mark(scan.lt), false).next();
  else for (const key of keys) prover.showKey(mark(key));
}

/**
 * Those of the keys that are held or, for a scan, its start if any key in its range is.
 * @throws VerificationError if the reply does not show that.
 */
export function verifyHolds(
  cluster: Cluster,
  snapshot: Snapshot,
  { keys, scan }: Asked,
  reply: ReadReply,
): readonly ByteString[] {
  const holdKey = holdKeyAt(cluster, snapshot);
  if (holdKey === undefined) return NONE;
  const tree = verifyTreeOf(snapshot, reply);
  if (!scan) return keys.map(toByteString).filter((key) => tree.get(holdKey(key)) !== undefined);
  const [gte, lt] = [toByteString(scan.gte), toByteString(scan.lt)];
  const { rows, isComplete } = tree.range({ gte: holdKey(gte), lt: holdKey(lt) }, false);
  demand(isComplete || rows.length > 0, 'the proof hides whether the range is held');
  return rows.length > 0 ? [gte] : NONE;
}
