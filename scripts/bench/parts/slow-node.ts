/** What it costs a client when the node that it reads from starts to answer late. */

import { startTemporaryCluster } from '../../temporary/cluster.js';
import type { Resources } from '../../temporary/resources.js';
import type { Finding } from '../finding.js';
import { measure } from '../measure.js';
import type { Options } from '../options.js';
import { Bank } from '../workloads/bank.js';
import { formatNumber } from '../format.js';
import { targetOn } from '../targets/veridur.js';
import { connectThroughRelay } from '../relay.js';

const NODES = 4;
const IN_FLIGHT = 8;
const DELAY_MS = 1000;
const RATIO_MAX = 3;

export async function* measureSlowNode(
  resources: Resources,
  { plan }: Options,
): AsyncGenerator<Finding> {
  const cluster = await startTemporaryCluster(resources, NODES);
  const { db, relay } = await connectThroughRelay(resources, cluster);
  const target = targetOn(db);
  const bank = await Bank.open(target);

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
  if (relay.answerBytes === bytesBefore)
    throw new Error(
      'the client had left the node before it was slowed; run this on a quieter machine',
    );

  const ratio = late.percentile99Ms / usual.percentile99Ms;
  const [lateMs, usualMs] = [late, usual].map((each) => formatNumber(each.percentile99Ms, 2));
  yield {
    holds: ratio <= RATIO_MAX,
    text: `99th-percentile read once its node answers ${DELAY_MS / 1000} s late: ${lateMs} ms, ${formatNumber(ratio, 2)} times the usual ${usualMs} ms, against a goal of ${RATIO_MAX} (the slowest took ${formatNumber(slowestMs)} ms)`,
  };
}
