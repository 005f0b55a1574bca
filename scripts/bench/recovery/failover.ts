/** How long a busy client goes without a commit when the leader dies. */

import { setTimeout as delay } from 'node:timers/promises';
import { itemAt } from '../../../crypto/assert.js';
import { Resources } from '../../temporary/resources.js';
import { startProbedCluster } from '../probed-cluster.js';
import { type Finding, againstGoal, dataFinding } from '../finding.js';
import { Rows } from '../rows.js';

const DEATHS = [
  { signal: 'SIGSTOP', how: 'falls silent', goalSeconds: 3 },
  { signal: 'SIGKILL', how: 'closes its connections', goalSeconds: 1 },
] as const;
const PLACES = ['the leader', 'a backup'] as const;
const WRITERS = 16;
const VALUE_BYTES = 32;
const WARM_UP_MS = 2000;
/** Commits that were decided before the death must not pass for the end of the gap. */
const PUTS_AFTERWARDS = 20;

export async function* measureFailover(repeats: number): AsyncGenerator<Finding> {
  let wrongRows = 0;
  for (const { signal, how, goalSeconds } of DEATHS) {
    for (const place of PLACES) {
      const gapsSeconds: number[] = [];
      for (let repeat = 0; repeat < repeats; repeat++) {
        // A cluster that has just changed its view is more patient, so each trial gets a new one.
        const trial = await Resources.during((resources) => runTrial(resources, signal, place));
        gapsSeconds.push(trial.gapSeconds);
        wrongRows += trial.wrongRows;
      }
      const what = `gap in commits when the leader ${how} (${signal}), client at ${place}`;
      yield againstGoal(what, gapsSeconds, goalSeconds, 's');
    }
  }
  yield dataFinding('after those changes of leader', wrongRows);
}

async function runTrial(
  resources: Resources,
  signal: NodeJS.Signals,
  place: (typeof PLACES)[number],
): Promise<{ gapSeconds: number; wrongRows: number }> {
  const cluster = await startProbedCluster(resources);
  const { processes, probe } = cluster;
  const leader = await probe.leader();
  // The last to lead: one that is about to would have the requests already.
  const backup = itemAt(processes.names, (processes.names.indexOf(leader) + 3) % 4);
  const node = place === 'the leader' ? leader : backup;
  const db = await cluster.connect({ node, timeoutMs: 60_000 });
  const rows = new Rows(VALUE_BYTES);
  await rows.append(db, 1);

  let isDead = false;
  let [lastCommitMs, gapMs] = [performance.now(), 0];
  async function write(): Promise<void> {
    for (let afterwards = 0; afterwards < PUTS_AFTERWARDS;) {
      await rows.append(db, 1);
      const nowMs = performance.now();
      if (isDead) {
        gapMs = Math.max(gapMs, nowMs - lastCommitMs);
        afterwards++;
      }
      lastCommitMs = nowMs;
    }
  }
  async function strike(): Promise<void> {
    await delay(WARM_UP_MS);
    if ((await probe.leader()) !== leader)
      throw new Error('the leader changed before it was stopped; run this on a quieter machine');
    process.kill(processes.pid(leader), signal);
    isDead = true;
  }
  await Promise.all([strike(), ...Array.from({ length: WRITERS }, write)]);
  await processes.kill(leader);

  const wrongRows = await rows.countWrong(probe.rows(backup, rows.height));
  return { gapSeconds: gapMs / 1000, wrongRows };
}
