// The points that must fit into one serial order, and the edges that time alone puts between them.
//
// A committed transaction is one point, at which it reads and writes. Any other is a point that only
// reads: its snapshot. One of unknown outcome whose writes were seen has both, because it may have
// committed long after its client went on to other things.

import { isUpdate } from './history.js';

/** Returns all `points`, and the `commits` among them by transaction. */
export function placePoints(snapshots, witnessed) {
  const points = [];
  const commits = new Map();
  for (const [transaction, snapshot] of snapshots) {
    const { outcome, isStrict, operations } = transaction;
    const add = (traits) => {
      points.push({ index: points.length, transaction, snapshot, ...traits });
      return points.at(-1);
    };
    if (outcome === 'committed') {
      const isFresh = isStrict || isUpdate(transaction);
      commits.set(transaction, add({ isCommit: true, isFresh, isAwaited: true }));
      continue;
    }
    // A strict transaction that failed before it read anything has brought its client no news.
    if (operations.some(({ type }) => type === 'read' || type === 'scan')) {
      add({ isCommit: false, isFresh: isStrict, isAwaited: true });
    }
    if (witnessed.has(transaction)) {
      commits.set(transaction, add({ isCommit: true, isFresh: true, isAwaited: false }));
    }
  }
  return { points, commits };
}

/** A point follows the last one that its client waited for. */
export function clientEdges(points) {
  const edges = [];
  const latest = new Map();
  for (const point of points) {
    const { client } = point.transaction;
    if (latest.has(client)) edges.push({ from: latest.get(client), to: point, type: 'client' });
    if (point.isAwaited) latest.set(client, point);
  }
  return edges;
}

/** A fresh point, that is an update or a strict read, follows all that ended before it began. */
export function realTimeEdges(points) {
  const events = [
    ...points
      .filter(({ isFresh }) => isFresh)
      .map((point) => ({ point, at: point.transaction.began, isEnd: false })),
    ...points
      .filter(({ isAwaited, transaction }) => isAwaited && transaction.ended < Infinity)
      .map((point) => ({ point, at: point.transaction.ended, isEnd: true })),
  ].sort((first, second) => first.at - second.at);

  // The frontier leaves out what precedes another of its points, which keeps the edges few.
  const frontier = new Set();
  const predecessors = new Map();
  for (const { point, isEnd } of events) {
    if (isEnd) {
      for (const earlier of predecessors.get(point) ?? []) frontier.delete(earlier);
      frontier.add(point);
    } else {
      predecessors.set(point, [...frontier]);
    }
  }
  return [...predecessors].flatMap(([to, all]) =>
    all.map((from) => ({ from, to, type: 'real-time' })),
  );
}
