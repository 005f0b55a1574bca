// No abort without a cause: the completeness of Corradini, Ribeiro, Dotti and Mendizabal, "A Formal
// Model for the Deferred Update Replication Technique". A system that aborted everything would pass
// every other check.

import { isAborted, nameOf } from './history.js';

export function checkConflicts({ snapshots, points, commits, writes }, precedes, report) {
  const pointOf = new Map(points.map((point) => [point.transaction, point]));
  for (const [victim, snapshot] of snapshots) {
    if (victim.outcome !== 'conflict' || victim.wasInTheWay) continue;
    const isInSnapshot = (writer) =>
      commits.has(writer) && precedes(commits.get(writer), pointOf.get(victim));
    const isCause = (writer) =>
      !isAborted(writer) && writer.began < victim.ended && !isInSnapshot(writer);
    if (writersOfWhatWasRead(snapshot, writes).some(isCause)) continue;
    report(
      'needless-conflict',
      `${nameOf(victim)} read nothing that could have changed by its end`,
    );
  }
}

function writersOfWhatWasRead({ lists, rows }, writes) {
  const writers = [];
  for (const key of lists.keys()) {
    for (const { writer } of writes.appendsTo(key).values()) writers.push(writer);
  }
  for (const [key, isPresent] of rows) {
    const { writer, deleters } = writes.rows.get(key);
    writers.push(...(isPresent ? deleters : [writer]));
  }
  return writers;
}
