/** What a block and a read cost a replica in processor time. */

import { setTimeout as delay } from 'node:timers/promises';
import { itemAt } from '../../../crypto/assert.js';
import type { Plan } from '../contest.js';
import type { Finding } from '../finding.js';
import { formatNumber } from '../format.js';
import { percentile } from '../measure.js';
import { processorMs } from '../usage.js';
import { Draws } from '../workloads/draws.js';
import type { Fleet, Replica } from './fleet.js';
import { readMostly, underLoad } from './read-mostly.js';

const REPLICA_COUNTS = [1, 2, 4];
const CATCH_UP_POLL_MS = 100;
const CATCH_UP_MS_MAX = 60_000;

/** Blind writes, so that nobody reads. The table cannot be updated after them. */
export async function compareApplying(
  { table, veridur }: Fleet,
  replicas: readonly Replica[],
  { inFlight, durationMs }: Plan,
): Promise<Finding> {
  const draws = new Draws();
  let writes = 0;
  const write = (): Promise<void> => {
    writes++;
    return table.overwrite(veridur.target, draws.below(table.rows));
  };
  const untilAllHaveApplied = async (): Promise<number> => {
    const { height } = await veridur.db.transact((tx) => tx.put('mark', ''));
    for (const replica of replicas) await untilHeight(replica, height);
    return height;
  };
  const pids = [...veridur.pids, ...replicas.map(({ pid }) => pid)];
  const firstHeight = await untilAllHaveApplied();
  const spent = stopwatch(pids);
  await runFor(write, inFlight, 2 * durationMs);
  const blocks = (await untilAllHaveApplied()) - firstHeight;
  const costs = pids.map((pid) => spent([pid]) / blocks);

  const [ofVoters, ofReplicas] = [costs.slice(0, -replicas.length), costs.slice(-replicas.length)];
  const ratio = Math.max(...ofReplicas) / Math.min(...ofVoters);
  const list = (figures: number[]): string => figures.map((ms) => formatNumber(ms, 1)).join(', ');
  return {
    holds: ratio < 1,
    text: `CPU for a block at the dearest replica, times that at the cheapest voter: ${formatNumber(ratio, 2)} (goal: under 1)`,
    details: [
      `${formatNumber(blocks)} blocks, of ${formatNumber(writes / blocks)} writes on average`,
      `ms for each: voters ${list(ofVoters)}; replicas ${list(ofReplicas)}`,
    ],
  };
}

/** The counts take turns, so that a machine whose speed drifts favours none of them. */
export async function* measureReadCosts(
  fleet: Fleet,
  replicas: readonly Replica[],
  plan: Plan,
): AsyncGenerator<Finding> {
  const { table, veridur } = fleet;
  const portion = { first: 0, rows: table.rows };
  const groups = await Promise.all(
    REPLICA_COUNTS.map(async (count) => {
      const used = replicas.slice(0, count);
      return { pids: used.map(({ pid }) => pid), target: await fleet.clientOf(used) };
    }),
  );
  for (const updateShare of [0, undefined]) {
    const entries = groups.map(({ pids, target }) => ({
      pids,
      operation: readMostly(table, target, portion, updateShare),
      turns: [] as { replicas: number; voters: number; client: number }[],
    }));
    const widest = itemAt(entries, entries.length - 1);
    await runFor(widest.operation, plan.inFlight, plan.durationMs);
    for (let repeat = 0; repeat < plan.repeats; repeat++) {
      for (const { pids, operation, turns } of repeat % 2 === 0 ? entries : entries.toReversed()) {
        const spent = stopwatch([...pids, ...veridur.pids, process.pid]);
        let started = 0;
        const counted = (): Promise<void> => {
          started++;
          return operation();
        };
        await runFor(counted, plan.inFlight, plan.durationMs / 3);
        const each = (of: readonly number[]): number => (1000 * spent(of)) / started;
        turns.push({
          replicas: each(pids),
          voters: each(veridur.pids),
          client: each([process.pid]),
        });
      }
    }
    const details = entries.map(({ pids: { length: count }, turns }) => {
      const median = (who: keyof (typeof turns)[number]): number =>
        percentile(
          turns.map((each) => each[who]),
          0.5,
        );
      const projected = Number(((count * 1e6) / median('replicas')).toPrecision(2));
      const projection = `; a PROJECTION, with a core for each replica: ${formatNumber(projected)}/s`;
      return `${count}: ${formatNumber(median('replicas'))} µs in the replicas, ${formatNumber(median('voters'))} in the voters, ${formatNumber(median('client'))} in the client${updateShare === 0 ? projection : ''}`;
    });
    const what = updateShare === 0 ? 'two-key read' : 'transaction, of which 10% write';
    yield { holds: undefined, text: `CPU for each ${what}, by the number of replicas`, details };
  }
}

function runFor(operation: () => Promise<void>, inFlight: number, ms: number): Promise<void> {
  return underLoad([operation], inFlight, () => delay(ms));
}

/** Tells the processor time that some of these processes have taken since. */
function stopwatch(pids: readonly number[]): (some: readonly number[]) => number {
  const before = new Map(pids.map((pid) => [pid, processorMs(pid)]));
  return (some) => some.reduce((sum, pid) => sum + processorMs(pid) - (before.get(pid) ?? NaN), 0);
}

async function untilHeight(replica: Replica, height: number): Promise<void> {
  const untilMs = performance.now() + CATCH_UP_MS_MAX;
  while ((await replica.metrics())('height') < height) {
    if (performance.now() > untilMs)
      throw new Error(`${replica.name} did not reach height ${height} in ${CATCH_UP_MS_MAX} ms`);
    await delay(CATCH_UP_POLL_MS);
  }
}
