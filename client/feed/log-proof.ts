/**
 * The validity and consistency proof of Pedone, Schiper and Armendáriz-Iñigo, section IV-C: reads are
 * checked against the certified writes since the oldest version that was read.
 *
 * The paper's proof ends at the newest version read. This one goes on to the transaction's snapshot,
 * or else a node could answer from before what the client has seen.
 */

import { demand, itemAt } from '../../crypto/assert.js';
import { type ByteString, slice, successor, toByteString } from '../../crypto/bytes.js';
import type { Entry } from '../../crypto/tree/nodes.js';
import type { Link } from '../cluster/link.js';
import type { Session } from '../cluster/session.js';
import { SALT_BYTES, valueDigest } from '../protocol/digest.js';
import type { ReadReply } from '../protocol/generated/wire.js';
import type { Snapshot } from '../protocol/header.js';
import { LOG_BLOCKS_MAX } from '../protocol/limits.js';
import { type Row, verifyKeys } from '../protocol/read-proof.js';
import { askForPage, followsOn } from './page.js';

/** The log cannot prove that a key is absent, nor reach beyond what is kept. The tree does that. */
export async function proveByLog(
  { session, link }: { session: Session; link: Link },
  snapshot: Snapshot,
  keys: readonly ByteString[],
  reply: ReadReply,
): Promise<(Row | undefined)[]> {
  const { logStart, leaves, values } = reply;
  if (logStart === 0) return verifyKeys(snapshot, keys, reply);
  demand(snapshot.height - logStart < LOG_BLOCKS_MAX, 'its proof by the log is too long');
  demand(leaves.length === keys.length && values.length === keys.length, 'a value is missing');
  const reads = new Map(
    keys.map((key, index): [ByteString, Row] => {
      const salted = itemAt(values, index);
      const value = slice(toByteString(salted), SALT_BYTES);
      const { version } = itemAt(leaves, index);
      return [key, { key, version, digest: valueDigest(salted), value }];
    }),
  );

  const unmatched = new Set(keys);
  const check = ({ key, version, digest }: Entry): void => {
    const read = reads.get(key);
    // Condition 2: each value has the digest that the log gives for its version.
    if (read?.version === version && read.digest === digest) unmatched.delete(key);
    // Condition 3: no key that was read has a newer version in the log.
    demand(read !== undefined && version <= read.version, 'it served a value that was overwritten');
  };
  // Condition 1: the log is certified and has no gap. Each page must also lead to the next, and so
  // to the snapshot, or else the keys of retired members could sign a false start for it.
  const ranges = keys.map((key) => ({ gte: key, lt: successor(key) }));
  let last: Snapshot | undefined;
  for (let start = logStart; start <= snapshot.height; start = last.height + 1) {
    const query = { start, end: snapshot.height, ranges, inFull: false };
    const page = await askForPage(session, link, query);
    demand(page !== undefined, 'it has no log for a snapshot that it served');
    demand(followsOn(page, last), 'its log is not one chain');
    for (const { writes } of page.blocks) writes.forEach(check);
    last = page.last;
  }
  demand(last?.hash === snapshot.hash, 'its log does not lead to the snapshot');
  demand(unmatched.size === 0, 'a value does not match the certified log');
  return [...reads.values()];
}
