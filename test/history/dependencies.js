// The edges that the values read force between points, after Adya, "Weak Consistency: A Generalized
// Theory and Optimistic Implementations for Distributed Transactions":
//
//   write-write   the second wrote over the first
//   write-read    the second saw what the first wrote
//   read-write    the first did not see what the second wrote

import { isAborted } from './history.js';

export function listEdges({ points, commits, writes, orders }) {
  const edges = [];
  for (const key of writes.listKeys) {
    const link = (from, to, type) => {
      if (from !== undefined && from !== to) edges.push({ from, to, type, key });
    };
    const appends = writes.appendsTo(key);
    const seen = (orders.get(key) ?? []).map((element) => commits.get(appends.get(element).writer));
    // Appends that nobody saw come after all that were seen, in no known order.
    const unseen = new Set([...appends.values()].map(({ writer }) => commits.get(writer)));
    for (const point of [undefined, ...seen]) unseen.delete(point);
    const writersAfter = (length) => (length < seen.length ? [seen[length]] : unseen);

    seen.forEach((writer, index) => {
      for (const next of writersAfter(index + 1)) link(writer, next, 'write-write');
    });
    for (const reader of points) {
      const list = reader.snapshot.lists.get(key);
      if (list === undefined) continue;
      link(seen[list.length - 1], reader, 'write-read');
      for (const next of writersAfter(list.length)) link(reader, next, 'read-write');
    }
  }
  return edges;
}

/**
 * A scan depends on the rows that it did not find as well: those edges are what expose phantoms. If
 * such a row was inserted and also deleted, the scan came either before the one or after the other.
 * These `absences` are left for the graph to settle.
 */
export function rowEdges({ points, commits, writes }) {
  const edges = [];
  const absences = [];
  for (const [key, { writer, deleters }] of writes.rows) {
    const inserter = commits.get(writer);
    if (inserter === undefined) continue;
    const link = (from, to, type) => {
      if (from !== to) edges.push({ from, to, type, key });
    };
    const deletions = deleters.flatMap((deleter) => commits.get(deleter) ?? []);
    for (const reader of points) {
      const isPresent = reader.snapshot.rows.get(key);
      if (isPresent === undefined || reader === inserter) continue;
      if (isPresent) {
        link(inserter, reader, 'write-read');
        for (const deleter of deletions) link(reader, deleter, 'read-write');
      } else if (deletions.length > 0) {
        absences.push({ reader, inserter, deleter: deletions[0], key });
      } else if (deleters.every(isAborted)) {
        // Otherwise a delete of unknown outcome may explain the absence, and nothing follows.
        link(reader, inserter, 'read-write');
      }
    }
  }
  return { edges, absences };
}
