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
const STALLS_MS = [150, 300, 450, 600, 800, 1000];
const BREATH_MS = 50;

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

/** The leader is frozen again and again, for longer and longer, until the others replace it. */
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
  const slowPlan = { ...plan, warmUpMs: 0, repeats: 1, durationMs: 3 * plan.durationMs };
  for (const stallMs of STALLS_MS) {
    const done = new AbortController();
    const [results] = await Promise.all([
      contest([{ ...transfers, name: 'stalling' }], slowPlan).finally(() => done.abort()),
      stall(pid, stallMs, done.signal),
    ]);
    const what = `a leader that stalls ${stallMs} ms in every ${stallMs + BREATH_MS}`;
    if ((await veridur.db.status()).some(({ view }) => view !== null && view > 0)) {
      yield { holds: undefined, text: `${what} is replaced` };
      break;
    }
    const { perSecond, summary } = itemAt(results, 0);
    const finding = ratioFinding(
      `transfers under ${what}, times the usual`,
      perSecond / usual.perSecond,
    );
    yield { ...finding, details: [summary] };
  }
  yield await branch.check();
}

async function stall(pid: number, stallMs: number, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    process.kill(pid, 'SIGSTOP');
    await delay(stallMs);
    process.kill(pid, 'SIGCONT');
    await delay(BREATH_MS);
  }
}
