// An acknowledged write that nobody ever saw, although a strict read came later and looked for it.
// The graph would show this as a cycle too; naming it tells lost data from a stale read.

import { isAborted, nameOf } from './history.js';

export function checkLostWrites({ snapshots, writes, orders }, report) {
  const strictReads = [...snapshots].filter(([reader]) => reader.isStrict);

  function requireUnsought(writer, what, hasLooked) {
    if (writer.outcome !== 'committed') return;
    const [reader] =
      strictReads.find(([{ began }, snapshot]) => began > writer.ended && hasLooked(snapshot)) ??
      [];
    if (reader === undefined) return;
    report('lost-write', `${nameOf(writer)} wrote ${what}; later ${nameOf(reader)} found it gone`);
  }

  for (const key of writes.listKeys) {
    const seen = new Set(orders.get(key));
    for (const [element, { writer }] of writes.appendsTo(key)) {
      if (seen.has(element)) continue;
      requireUnsought(writer, `${element} in ${key}`, ({ lists }) => lists.has(key));
    }
  }
  const everySnapshot = [...snapshots.values()];
  for (const [key, { writer, deleters }] of writes.rows) {
    if (!deleters.every(isAborted) || everySnapshot.some(({ rows }) => rows.get(key))) continue;
    requireUnsought(writer, key, ({ rows }) => rows.has(key));
  }
}
