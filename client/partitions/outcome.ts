/** `outcome` in a cluster of several partitions. An id does not say where its transaction went, so all are asked. */

import { EMPTY } from '../../crypto/bytes.js';
import type { PartitionBackend } from '../backend.js';
import { type Fate, findFate } from '../cluster/outcome-search.js';
import { positionAfter } from '../cursor.js';
import { toOutcome } from '../outcome.js';
import { only } from '../protocol/partitions/splits.js';
import type { TransactionId } from '../protocol/transaction.js';
import type { Outcome } from '../types.js';
import { formatPlace } from './cursor.js';
import type { Sessions } from './sessions.js';

/** For the other partitions of a global transaction, which have only their own positions to add. */
const STRAGGLER_MS = 1000;

export async function outcomeAcross(
  sessions: Sessions,
  partitions: readonly PartitionBackend[],
  id: TransactionId,
): Promise<Outcome> {
  const found = new Map<number, Exclude<Fate, string>>();
  let onFound!: () => void;
  const isFound = new Promise<void>((resolve) => (onFound = resolve));
  const searches = partitions.map(async ({ session, committer }, partition) => {
    const fate = await findFate(session, committer, id);
    if (typeof fate !== 'string') {
      found.set(partition, fate);
      onFound();
    }
    return fate;
  });
  await Promise.race([isFound, Promise.allSettled(searches)]);
  const [first] = found.values();
  // "Never" takes the word of every partition.
  if (first === undefined)
    return toOutcome(id, (await Promise.all(searches)).includes('pending') ? 'pending' : 'never');

  const others = searches.filter((_, partition) => (first.partitions ?? 0) & only(partition));
  await sessions.of(0).pause(STRAGGLER_MS, Promise.allSettled(others));
  const parts = [...found].sort(([one], [other]) => one - other);
  const positions = new Map(
    parts.map(([partition, fate]) => [partition, positionAfter(fate, fate.version)]),
  );
  const fates = parts.map(([, fate]) => fate);
  const place = sessions.placeWith(positions, Math.max(...fates.map(({ timeMs }) => timeMs)));
  const telling = fates.find(({ version, cause }) => version > 0 || cause !== EMPTY) ?? first;
  return { ...toOutcome(id, telling), cursor: formatPlace(place) };
}
