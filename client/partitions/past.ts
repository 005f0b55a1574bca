/** From the options `at` and `from` to a position in each partition. */

import { itemAt } from '../../crypto/assert.js';
import { prunedError } from '../cluster/pruned.js';
import type { Session } from '../cluster/session.js';
import { type Position, endOf, toHeight } from '../cursor.js';
import { snapshotAt } from '../feed/feed.js';
import { VeridurError, invalidInput } from '../protocol/errors.js';
import { type Place, parsePlace } from './cursor.js';
import type { Sessions } from './sessions.js';

/** A height means something else in each partition. */
export type Past = Place | number;

export function toPast({ all }: Sessions, given: unknown, option: 'at' | 'from'): Past {
  return typeof given === 'string' ? parsePlace(given, all.length) : toHeight(given, option);
}

export function notOneHeight(option: 'at' | 'from'): VeridurError {
  return invalidInput(
    `each partition counts its own heights, and this call reaches several; give "${option}" a cursor, as every read and write returns`,
  );
}

/**
 * Where the cursor gives only a lower bound, this is the last block that is not after its time.
 * `needed` is what the caller will ask for there, and is named if it has been pruned.
 */
export async function positionIn(
  session: Session,
  { positions, timeMs }: Place,
  needed: 'snapshot' | 'changes',
): Promise<Position> {
  const position = itemAt(positions, session.cluster.group.partition);
  if (position.isExact) return position;
  await session.heights.survey();
  const timeAt = (height: number): Promise<number | undefined> =>
    snapshotAt(session, height).then(
      (header) => header.timeMs,
      (error: unknown) => {
        if (error instanceof VeridurError && error.code === 'PRUNED') return undefined;
        throw error;
      },
    );
  // Most cursors are recent, so the steps start small.
  let [low, high] = [position.height, session.seenHeight];
  let isLowPruned = false;
  for (let step = 1; low < high; step *= 2) {
    const probe = Math.max(high - step + 1, Math.ceil((low + high) / 2));
    const probedMs = await timeAt(probe);
    if (probedMs !== undefined && probedMs > timeMs) high = probe - 1;
    else [low, isLowPruned] = [probe, probedMs === undefined];
  }
  // That block may be after the cursor too, and a watch from its end would skip changes.
  if (isLowPruned) throw await prunedError(session, low, needed);
  return endOf(low);
}
