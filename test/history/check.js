// Checks a history for update-real-time opacity (Kobus, Kokociński and Wojciechowski, "The
// Correctness Criterion for Deferred Update Replication"), with strict reads held to real time too.
// There must be one order of all transactions, aborted ones included, in which
//
//   - each reads just what the commits before it wrote,
//   - each client's transactions come in the order in which it ran them, and
//   - an update or a strict read comes after all that ended before it began.
//
// The method is that of Kingsbury and Alvaro, "Elle: Inferring Isolation Anomalies from Experimental
// Observations": the values read force edges between transactions, and a cycle rules out any order.

import { checkConflicts } from './conflicts.js';
import { reportCycle } from './cycles.js';
import { listEdges, rowEdges } from './dependencies.js';
import { solve } from './graph.js';
import { checkLostWrites } from './lost-writes.js';
import { checkNeverBack, timeEdges } from './partitions.js';
import { placePoints } from './points.js';
import { checkReads } from './reads.js';
import { snapshotOf } from './snapshots.js';
import { Writes } from './writes.js';

/**
 * Returns `{ kind, explanation }` for the first anomaly of each kind found. `splits` are the first keys
 * of all partitions but the first: `partitions.js` says what holds only within one.
 */
export function checkHistory({ transactions }, splits = []) {
  const anomalies = [];
  const report = (kind, explanation) => {
    if (!anomalies.some((anomaly) => anomaly.kind === kind)) anomalies.push({ kind, explanation });
  };

  const writes = new Writes(transactions);
  const snapshots = new Map(transactions.map((each) => [each, snapshotOf(each, writes, report)]));
  const { orders, witnessed } = checkReads(snapshots, writes, report);
  // Edges drawn from impossible values would mean nothing.
  if (anomalies.length > 0) return anomalies;

  const { points, commits } = placePoints(snapshots, witnessed);
  const evidence = { writes, snapshots, orders, points, commits };
  const { edges: scanEdges, absences } = rowEdges(evidence);
  const edges = listEdges(evidence).concat(scanEdges, timeEdges(points, splits));
  const { cycle, precedes } = solve(points, edges, absences);
  if (cycle === undefined) {
    checkConflicts(evidence, precedes, report);
    if (splits.length > 0) checkNeverBack(evidence, report);
  } else {
    checkLostWrites(evidence, report);
    reportCycle(points, edges, absences, report);
  }
  return anomalies;
}
