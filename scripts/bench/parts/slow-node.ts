/** What it costs a client when the node that it reads from starts to answer late. */

import type { Database } from '../../../client/types.js';
import { startTemporaryCluster } from '../../temporary/cluster.js';
import type { Resources } from '../../temporary/resources.js';
import type { Finding } from '../finding.js';
import { measure } from '../measure.js';
import type { Options } from '../options.js';
import { Bank } from '../workloads/bank.js';
import { formatNumber } from '../format.js';
import { targetOn } from '../targets/veridur.js';
import { type Relay, connectThroughRelay } from '../relay.js';

const NODES = 4;
const IN_FLIGHT = 8;
const DELAY_MS = 1000;
const RATIO_MAX = 3;
const TRIALS_MAX = 5;

export async function* measureSlowNode(
  resources: Resources,
  { plan }: Options,
): AsyncGenerator<Finding> {
  const cluster = await startTemporaryCluster(resources, NODES);
  const bank = await Bank.open(targetOn(await cluster.connect({})));
  for (let trial = 0; trial < TRIALS_MAX; trial++) {
    const finding = await slowDown(await connectThroughRelay(resources, cluster), bank, plan);
    if (finding === undefined) continue;
    yield finding;
    return;
  }
  throw new Error(
    'the client had left the node before it was slowed; run this on a quieter machine',
  );
}

/** Undefined if the client had turned to another node already, as one stall makes it do. */
async function slowDown(
  { db, relay }: { db: Database; relay: Relay },
  bank: Bank,
  plan: Options['plan'],
): Promise<Finding | undefined> {
  const target = targetOn(db);
  let slowestMs = 0;
  async function read(): Promise<void> {
    const startMs = performance.now();
    await bank.readTwo(target);
    slowestMs = Math.max(slowestMs, performance.now() - startMs);
  }
  const usual = await measure(() => bank.readTwo(target), {
    ...plan,
    inFlight: IN_FLIGHT,
    warmUpMs: plan.warmUpMs / 3,
  });
  const bytesBefore = relay.answerBytes;
  relay.delayMs = DELAY_MS;
  // With no warm-up, the reads that find the node slow are counted.
  const late = await measure(read, { ...plan, inFlight: IN_FLIGHT, warmUpMs: 0 });
  if (relay.answerBytes === bytesBefore) return undefined;

  const ratio = late.percentile99Ms / usual.percentile99Ms;
  const [lateMs, usualMs] = [late, usual].map((each) => formatNumber(each.percentile99Ms, 2));
  return {
    holds: ratio <= RATIO_MAX,
    text: `99th-percentile read once its node answers ${DELAY_MS / 1000} s late: ${lateMs} ms, ${formatNumber(ratio, 2)} times the usual ${usualMs} ms, against a goal of ${RATIO_MAX} (the slowest took ${formatNumber(slowestMs)} ms)`,
  };
}
