/** From the options `at` and `from` to a position in each partition. */

import { itemAt } from '../../crypto/assert.js';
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

export async function positionIn(
  session: Session,
  { positions, timeMs }: Place,
): Promise<Position> {
  const position = itemAt(positions, session.cluster.group.partition);
  if (position.isExact) return position;
  await session.heights.survey();
  const isLater = (height: number): Promise<boolean> =>
    snapshotAt(session, height).then(
      (header) => header.timeMs > timeMs,
      (error: unknown) => {
        if (error instanceof VeridurError && error.code === 'PRUNED') return false;
        throw error;
      },
    );
  // Most cursors are recent, so the steps start small.
  let [low, high] = [position.height, session.seenHeight];
  for (let step = 1; low < high; step *= 2) {
    const probe = Math.max(high - step + 1, Math.ceil((low + high) / 2));
    if (await isLater(probe)) high = probe - 1;
    else low = probe;
  }
  return endOf(low);
}
