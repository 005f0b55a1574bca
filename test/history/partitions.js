// With several partitions there is still one serial order. But it follows real time, and the order in
// which a client ran its transactions, only among those that share a partition. Across partitions, a
// client still never misses a transaction that it has made or seen.

import { isAborted, nameOf } from './history.js';
import { clientEdges, realTimeEdges } from './points.js';

export const partitionOf = (splits, key) => splits.findLastIndex((split) => split <= key) + 1;

export function timeEdges(points, splits) {
  if (splits.length === 0) return [...clientEdges(points), ...realTimeEdges(points)];
  const reached = points.map((point) => partitionsReached(point, splits));
  return ['', ...splits].flatMap((_, partition) => {
    const own = points
      .filter(({ index }) => reached[index].has(partition))
      .map((point) => {
        const isUnheard = point.isCommit && point.transaction.unheardFrom?.includes(partition);
        return isUnheard ? { ...point, isAwaited: false } : point;
      });
    return [...clientEdges(own), ...realTimeEdges(own)];
  });
}

function partitionsReached({ transaction, isCommit }, splits) {
  const keys = transaction.operations.flatMap(({ type, key, prefix, reverse, limit, rows }) => {
    if (type !== 'scan') return type === 'read' || isCommit ? key : [];
    const [first, last] = reverse ? [`${prefix}\xff`, prefix] : [prefix, `${prefix}\xff`];
    return [first, rows.length < limit ? last : rows.at(-1).key];
  });
  return new Set(keys.map((key) => partitionOf(splits, key)));
}

export function checkNeverBack({ snapshots, writes }, report) {
  const knownByClient = new Map();
  for (const [reader, { lists, rows }] of snapshots) {
    const known = knownByClient.get(reader.client) ?? new Set();
    knownByClient.set(reader.client, known);
    const miss = (writer, key) =>
      report(
        'client-order',
        `${nameOf(reader)} missed what ${nameOf(writer)} did to ${key}, though its client knew of that transaction`,
      );

    for (const [key, list] of lists)
      for (const [element, { writer }] of writes.appendsTo(key))
        if (known.has(writer) && !list.includes(element)) miss(writer, key);
    for (const [key, isPresent] of rows) {
      const { writer, deleters } = writes.rows.get(key);
      const deleter = deleters.find((each) => known.has(each));
      if (isPresent && deleter) miss(deleter, key);
      if (!isPresent && known.has(writer) && deleters.every(isAborted)) miss(writer, key);
    }

    for (const [key, list] of lists)
      for (const element of list) known.add(writes.appendsTo(key).get(element).writer);
    for (const [key, isPresent] of rows) if (isPresent) known.add(writes.rows.get(key).writer);
    if (reader.outcome === 'committed') known.add(reader);
  }
}
