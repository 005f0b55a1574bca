// Names a history that has no serial order by the weakest promise that it breaks.

import { solve } from './graph.js';
import { nameOf } from './history.js';

const DATA = ['write-write', 'write-read', 'read-write'];

/** Each level adds to the one before. The G names are Adya's, and concern commits alone. */
const LEVELS = [
  { kind: 'G0', types: ['write-write'], isCommitsOnly: true },
  { kind: 'G1c', types: ['write-write', 'write-read'], isCommitsOnly: true },
  { kind: 'G2', types: DATA, isCommitsOnly: true },
  { kind: 'inconsistent-snapshot', types: DATA },
  { kind: 'client-order', types: [...DATA, 'client'] },
  { kind: 'real-time-order', types: [...DATA, 'client', 'real-time'] },
];

const REASONS = {
  'write-write': (key) => `wrote ${key} before`,
  'write-read': (key) => `wrote ${key}, and that was seen by`,
  'read-write': (key) => `read ${key} and did not see the write of`,
  client: () => 'was run by its client before',
  'real-time': () => 'ended before the start of',
};

export function reportCycle(points, edges, absences, report) {
  for (const { kind, types, isCommitsOnly } of LEVELS) {
    const counts = (point) => point.isCommit || !isCommitsOnly;
    const { cycle } = solve(
      points,
      edges.filter(({ from, to, type }) => types.includes(type) && counts(from) && counts(to)),
      types.includes('read-write') ? absences.filter(({ reader }) => counts(reader)) : [],
    );
    if (cycle === undefined) continue;
    const isSingle =
      kind === 'G2' && cycle.filter(({ type }) => type === 'read-write').length === 1;
    report(isSingle ? 'G-single' : kind, cycle.map(describeEdge).join('; '));
    return;
  }
}

function describeEdge({ from, to, type, key }) {
  return `${nameOf(from.transaction)} ${REASONS[type](key)} T${to.transaction.id}`;
}
