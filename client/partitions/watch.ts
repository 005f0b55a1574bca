/** `watch` and `history` in a cluster of several partitions. Changes are in order within each. */

import { itemAt } from '../../crypto/assert.js';
import type { PartitionBackend } from '../backend.js';
import { type Position, cursorAt, endOf, parseCursor, toStart } from '../cursor.js';
import { encodeKey, encodeRange } from '../encoding.js';
import { readHistory, watch } from '../feed/changes.js';
import { partitionOfKey, piecesOf } from '../protocol/partitions/splits.js';
import type { Change, Data, Encoding, HistoryOptions, WatchOptions } from '../types.js';
import type { RoutingCommitter } from './committer.js';
import { formatPlace } from './cursor.js';
import { type Past, notOneHeight, positionIn, toPast } from './past.js';
import type { Sessions } from './sessions.js';

interface Parts {
  readonly sessions: Sessions;
  readonly partitions: readonly PartitionBackend[];
  readonly committer: Pick<RoutingCommitter, 'holdUntil'>;
}

function startIn({ session }: PartitionBackend, from: Past): Promise<Position> {
  return typeof from === 'number' ? Promise.resolve(toStart(from)) : positionIn(session, from);
}

export function historyAcross<Key extends Encoding, Value extends Encoding>(
  { sessions, partitions }: Parts,
  key: Data,
  options: HistoryOptions<Key, Value>,
): AsyncIterable<Change<Key, Value>> {
  const partition = partitionOfKey(sessions.of(0).cluster.splits, encodeKey(key));
  const backend = itemAt(partitions, partition);
  const { session, views } = backend;
  const from = toPast(sessions, options.from ?? 1, 'from');
  const at = options.at === undefined ? undefined : toPast(sessions, options.at, 'at');
  return (async function* () {
    const { height, version, index } = await startIn(backend, from);
    const end = typeof at === 'object' ? (await positionIn(session, at)).height : at;
    const own = { ...options, from: cursorAt(height, version, index), at: end };
    for await (const change of readHistory(session, key, own, views.toEnd(own))) {
      // What the client has seen of the other partitions is from long after this change.
      const positions = sessions.all.map((_, each) =>
        each === partition ? { ...parseCursor(change.cursor), isExact: true } : UNKNOWN,
      );
      yield {
        ...change,
        cursor: formatPlace({ positions, timeMs: change.timeMs, round: 0, isSnapshot: false }),
      };
    }
  })();
}

const UNKNOWN = { ...endOf(0), isExact: false };

export function watchAcross<Key extends Encoding, Value extends Encoding>(
  { sessions, partitions, committer }: Parts,
  options: WatchOptions<Key, Value>,
): AsyncIterableIterator<Change<Key, Value>> {
  const pieces = piecesOf(sessions.of(0).cluster.splits, encodeRange(options));
  const from = options.from === undefined ? undefined : toPast(sessions, options.from, 'from');
  if (typeof from === 'number' && from > 1 && pieces.length > 1) throw notOneHeight('from');

  /** By partition, just after the last change that was given. */
  const positions = new Map<number, Position>();
  const streams = pieces.map(({ partition }) => {
    const backend = itemAt(partitions, partition);
    const findStart = async (): Promise<Position> => {
      const finding =
        from === undefined ? backend.views.toEnd({})().then(endOf) : startIn(backend, from);
      // What this client writes from now on must come after the start.
      if (from === undefined) committer.holdUntil(finding);
      const start = await finding;
      positions.set(partition, start);
      return start;
    };
    let starting!: Promise<Position>;
    const changes = watch(
      backend.session,
      { ...options, from: undefined },
      () => (starting = findStart()),
    );
    return { partition, changes, starting };
  });

  const stopAll = (): Promise<unknown> =>
    Promise.all(streams.map(async ({ changes }) => changes.return?.()));
  const merged = (async function* () {
    try {
      for await (const { source, item: change } of merge(streams.map(({ changes }) => changes))) {
        // A cursor must say where every partition stands. One that cannot start ends the watch.
        if (positions.size < streams.length)
          await Promise.all(streams.map(({ starting }) => starting));
        positions.set(itemAt(streams, source).partition, parseCursor(change.cursor));
        const place = sessions.all.map((_, partition) => {
          const position = positions.get(partition);
          return position ? { ...position, isExact: true } : UNKNOWN;
        });
        yield {
          ...change,
          cursor: formatPlace({
            positions: place,
            timeMs: change.timeMs,
            round: 0,
            isSnapshot: false,
          }),
        };
      }
    } finally {
      await stopAll();
    }
  })();
  // A generator's own `return` waits for the next change, which may never come.
  const finish = merged.return.bind(merged);
  merged.return = async (value) => {
    await stopAll();
    return finish(value);
  };
  return merged;
}

/** Of the changes that have come, it gives the oldest first. It takes one ahead from each source, at most. */
async function* merge<Item extends { timeMs: number }>(
  sources: readonly AsyncIterator<Item>[],
): AsyncGenerator<{ source: number; item: Item }, undefined> {
  const ready: { source: number; item: Item }[] = [];
  const endings: { error?: unknown }[] = [];
  let wake = (): void => undefined;
  const pull = (source: number): void =>
    void itemAt(sources, source)
      .next()
      .then(
        (result) => (result.done ? endings.push({}) : ready.push({ source, item: result.value })),
        (error: unknown) => endings.push({ error }),
      )
      .then(() => wake());
  sources.forEach((_, source) => pull(source));
  while (endings.length === 0) {
    const next = ready.sort((first, second) => first.item.timeMs - second.item.timeMs).shift();
    if (next === undefined) await new Promise<void>((resolve) => (wake = resolve));
    else {
      yield next;
      pull(next.source);
    }
  }
  for (const ending of endings) if ('error' in ending) throw ending.error;
}
