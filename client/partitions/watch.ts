/** `watch` and `history` in a cluster of several partitions. Changes are in order within each. */

import { itemAt } from '../../crypto/assert.js';
import type { PartitionBackend } from '../backend.js';
import { type Position, parseCursor, toStart } from '../cursor.js';
import { encodeKey } from '../encoding.js';
import { changeDecoder } from '../feed/changes.js';
import { readHistory } from '../feed/history.js';
import { stoppable } from '../feed/stoppable.js';
import { toWatched, watch } from '../feed/watch.js';
import { partitionOfKey, piecesOf } from '../protocol/partitions/splits.js';
import type { Change, Data, Encoding, HistoryOptions, WatchOptions } from '../types.js';
import { cursorOfPositions } from './cursor.js';
import { type Past, notOneHeight, positionIn, toPast } from './past.js';
import type { Sessions } from './sessions.js';

interface Parts {
  readonly sessions: Sessions;
  readonly partitions: readonly PartitionBackend[];
}

export function historyAcross<Key extends Encoding, Value extends Encoding>(
  { sessions, partitions }: Parts,
  key: Data,
  options: HistoryOptions<Key, Value>,
): AsyncIterable<Change<Key, Value>> {
  const treeKey = encodeKey(key);
  const partition = partitionOfKey(sessions.splits, treeKey);
  const backend = itemAt(partitions, partition);
  const { session, views } = backend;
  const changesIn = changeDecoder(options);
  const from = toPast(sessions, options.from ?? 1, 'from');
  const at = options.at === undefined ? undefined : toPast(sessions, options.at, 'at');

  async function* changes(): AsyncGenerator<Change<Key, Value>, undefined> {
    const after = await startIn(backend, from);
    const end = typeof at === 'object' ? (await positionIn(session, at, 'changes')).height : at;
    const findEnd = views.toEnd({ freshness: options.freshness, at: end });
    for await (const change of readHistory(session, treeKey, changesIn, { after, findEnd })) {
      const positions = new Map([[partition, parseCursor(change.cursor)]]);
      yield { ...change, cursor: cursorOfPositions(partitions.length, positions, change.timeMs) };
    }
  }
  return changes();
}

export function watchAcross<Key extends Encoding, Value extends Encoding>(
  { sessions, partitions }: Parts,
  options: WatchOptions<Key, Value>,
): AsyncIterableIterator<Change<Key, Value>> {
  const watched = toWatched(options);
  const pieces = piecesOf(sessions.splits, watched.range);
  const from = options.from === undefined ? undefined : toPast(sessions, options.from, 'from');
  if (typeof from === 'number' && from > 1 && pieces.length > 1) throw notOneHeight('from');

  const streams = pieces.map(({ partition }) => {
    const backend = itemAt(partitions, partition);
    const start = from === undefined ? backend.findNow() : startIn(backend, from);
    return { partition, start, changes: watch(backend.session, watched, start) };
  });
  const stopAll = (): void => {
    for (const { changes } of streams) void changes.return?.();
  };

  async function* merged(): AsyncGenerator<Change<Key, Value>, undefined> {
    /** By partition, just after the last change that was given. */
    let positions: Map<number, Position> | undefined;
    try {
      for await (const { source, item: change } of merge(streams.map(({ changes }) => changes))) {
        // A cursor must say where every partition stands. One that cannot start ends the watch.
        positions ??= new Map(
          await Promise.all(
            streams.map(async ({ partition, start }) => [partition, await start] as const),
          ),
        );
        positions.set(itemAt(streams, source).partition, parseCursor(change.cursor));
        yield { ...change, cursor: cursorOfPositions(partitions.length, positions, change.timeMs) };
      }
    } finally {
      stopAll();
    }
  }
  return stoppable(merged(), stopAll);
}

function startIn({ session }: PartitionBackend, from: Past): Promise<Position> {
  return typeof from === 'number'
    ? Promise.resolve(toStart(from))
    : positionIn(session, from, 'changes');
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
