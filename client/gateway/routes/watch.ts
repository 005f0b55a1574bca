/** The watch, as server-sent events whose ids are cursors. */

import type { KeyRange } from '../../../crypto/tree/nodes.js';
import { AS_BYTES, changeFields } from '../../cli/ledger/fields.js';
import { sessionsOver, startOfWatch } from '../../cli/ledger/partitions.js';
import { parseCursor } from '../../cursor.js';
import { encodeRange } from '../../encoding.js';
import { fetchPage } from '../../feed/feed.js';
import { parsePlace } from '../../partitions/cursor.js';
import { positionIn } from '../../partitions/past.js';
import type { Sessions } from '../../partitions/sessions.js';
import { bytes, place } from '../parameters.js';
import { Problem } from '../problem.js';
import { route } from '../route.js';
import { shapes } from '../shapes.js';

/** Each keeps a request waiting at a node, and a page of changes here. */
const WATCHES_MAX = 64;

export const WATCH_ROUTE = route(
  'events',
  {
    id: 'watch',
    method: 'GET',
    path: '/v1/watch',
    summary: 'Follow writes as they commit, with none missing or repeated',
    parameters: {
      prefix: bytes('Only keys that start with this'),
      from: place('Start with this height, or just after this cursor; by default, the next block'),
    },
    reply: shapes.Change,
  },
  async function* ({ prefix, from }, { sessions, db, watches, lastEventId, signal: hungUp }) {
    if (watches.size >= WATCHES_MAX)
      throw new Problem('UNAVAILABLE', `${WATCHES_MAX} watches are open already; close one first`);
    const stop = new AbortController();
    hungUp.addEventListener('abort', () => stop.abort());
    watches.add(stop);
    try {
      const range = encodeRange({ prefix });
      // A client that reconnects repeats its address, so the header outranks it.
      const start = await startOfWatch(sessions, range, lastEventId || from);
      await requireServed(sessions, range, start);
      yield { id: start };
      const changes = db.watch({ prefix, from: start, signal: stop.signal, ...AS_BYTES });
      for await (const change of changes) yield { id: change.cursor, data: changeFields(change) };
    } finally {
      watches.delete(stop);
    }
  },
);

/** Finds a missing right, or history that is gone, while the reply's status can still say so. */
async function requireServed(sessions: Sessions, range: KeyRange, start: string): Promise<void> {
  const { length } = sessions.all;
  const checks = sessionsOver(sessions, range).map(async (session) => {
    const { height, version } =
      length === 1
        ? parseCursor(start)
        : await positionIn(session, parsePlace(start, length), 'changes');
    const first = Math.min(version === Infinity ? height + 1 : height, session.seenHeight);
    if (first > 0)
      await fetchPage(session, { start: first, end: first, ranges: [range], inFull: false });
  });
  await Promise.all(checks);
}
