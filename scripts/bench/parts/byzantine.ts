/** Transfers beside a node that misbehaves, against those of a cluster with none. */

import { setTimeout as delay } from 'node:timers/promises';
import { BYZANTINE_MODES } from '../../byzantine/modes.js';
import { Resources } from '../../temporary/resources.js';
import { compare, contest } from '../contest.js';
import { type Finding, ratioFinding } from '../finding.js';
import type { Options } from '../options.js';
import { startVeridur, targetOn } from '../targets/veridur.js';
import { Branch } from './branch.js';
import { itemAt } from '../../../crypto/assert.js';

/** It leads at first, and is the one that the client asks first. */
const CULPRIT = 'node0';
/** A backup suspects its leader once a request has waited 1.2 s. */
const [STALL_MS, BREATH_MS] = [700, 30];

export async function* measureByzantine(_: Resources, { plan }: Options): AsyncGenerator<Finding> {
  for (const mode of BYZANTINE_MODES) {
    yield* await Resources.during(async (own) => {
      // As new as the other, so that neither has warmer code or a longer ledger.
      const sound = await Branch.open(await startVeridur(own), undefined, 'fault-free');
      const byzantine = new Map([[CULPRIT, mode]]);
      const faulty = await Branch.open(await startVeridur(own, { byzantine }), undefined, mode);
      const what = `transfers with a node in the mode ${mode}, times fault-free`;
      const finding = await compare(what, faulty.transfers(), sound.transfers(), {
        ...plan,
        least: 0.7,
      });
      return [finding, await faulty.check()];
    });
  }
}

/** The leader is frozen for nearly as long as the others will wait, again and again. */
export async function* measureSlowLeader(
  resources: Resources,
  { plan }: Options,
): AsyncGenerator<Finding> {
  const veridur = await startVeridur(resources);
  const branch = await Branch.open(veridur);
  const transfers = branch.transfers([
    targetOn(await veridur.cluster.connect({ node: 'node1', timeoutMs: 60_000 })),
  ]);
  const usual = itemAt(await contest([{ ...transfers, name: 'usually' }], plan), 0);

  const pid = veridur.cluster.processes.pid(CULPRIT);
  const done = new AbortController();
  async function stall(): Promise<void> {
    while (!done.signal.aborted) {
      process.kill(pid, 'SIGSTOP');
      await delay(STALL_MS);
      process.kill(pid, 'SIGCONT');
      await delay(BREATH_MS);
    }
  }
  const slowPlan = { ...plan, warmUpMs: 0, durationMs: 2 * plan.durationMs };
  const [results] = await Promise.all([
    contest([{ ...transfers, name: 'stalling' }], slowPlan).finally(() => done.abort()),
    stall(),
  ]);
  const slowed = itemAt(results, 0);
  const isKept = (await veridur.db.status()).every(({ view }) => view === 0);
  const what = `transfers under a leader that stalls ${STALL_MS} ms at a time, and was ${isKept ? 'kept' : 'replaced'}, times the usual`;
  yield {
    ...ratioFinding(what, slowed.perSecond / usual.perSecond),
    details: [slowed.summary, usual.summary],
  };
  yield await branch.check();
}
