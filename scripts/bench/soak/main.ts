/** `npm run soak`. Exits 0 if memory and disk level off under steady load, and the data is right. */

import { reportFailure } from '../../temporary/exit-status.js';
import { Resources } from '../../temporary/resources.js';
import { ACCOUNTS, Bank } from '../workloads/bank.js';
import { dataFinding } from '../finding.js';
import { scriptCommand, wholeBetween } from '../options.js';
import { startProbedCluster } from '../probed-cluster.js';
import { describeMachine, formatNumber, verdict } from '../format.js';
import { targetOn } from '../targets/veridur.js';
import { GROWTH_MAX, WINDOW_SHARE, judgeLevelling } from './levelling.js';
import { MINUTE_MS, sampleUsage } from './sampler.js';
import { runSteadily } from './steady-load.js';

const PRUNING = ['--keep-history=10m', '--keep-blocks=1000'];
/** A cluster that stalls levels off too. */
const RATE_SHARE_MIN = 0.95;

interface Options {
  readonly minutes: number;
  readonly rate: number;
}

function parseOptions(argv: readonly string[]): Options {
  return scriptCommand('soak')
    .description('Keeps a four-node cluster busy with pruning on, and watches memory and disk.')
    .option('--minutes <count>', 'pruning begins after about 12', wholeBetween(1, 10_000), 20)
    .option('--rate <count>', 'transfers a second', wholeBetween(1, 10_000), 500)
    .parse(argv)
    .opts<Options>();
}

async function soak(resources: Resources, { minutes, rate }: Options): Promise<number> {
  console.log(describeMachine());
  console.log(`${rate} transfers a second on ${formatNumber(ACCOUNTS)} keys, ${PRUNING.join(' ')}`);
  const cluster = await startProbedCluster(resources, PRUNING);
  const target = targetOn(await cluster.connect({ node: 'node0', timeoutMs: 30_000 }));
  const bank = await Bank.open(target);
  const [usages] = await Promise.all([
    sampleUsage(cluster, minutes, () => bank.table.updates),
    runSteadily(() => bank.transfer(target), rate, minutes * MINUTE_MS),
  ]);

  const verdicts: boolean[] = [];
  function judge(holds: boolean, text: string): void {
    console.log(`${verdict(holds)} ${text}`);
    verdicts.push(holds);
  }
  console.log(
    `\nMeans of the last two spans of ${formatNumber(WINDOW_SHARE * minutes, 1)} minutes, which may rise by ${100 * GROWTH_MAX}%:`,
  );
  for (const usage of usages) {
    for (const kind of ['memory', 'disk'] as const) {
      const { before, last, growth, isLevel } = judgeLevelling(usage[kind]);
      judge(
        isLevel,
        `${usage.name}'s ${kind}: ${formatNumber(before)} MB, then ${formatNumber(last)} MB (${formatNumber(100 * growth, 1)}%)`,
      );
    }
    const { firstBlock } = await cluster.probe.holdings(usage.name);
    judge(firstBlock > 1, `${usage.name} has pruned ${formatNumber(firstBlock - 1)} blocks`);
  }
  const reached = bank.table.updates / (60 * minutes);
  judge(
    reached >= RATE_SHARE_MIN * rate,
    `${formatNumber(reached)} transfers a second, of ${rate}`,
  );
  const { holds, text } = dataFinding('afterwards', await bank.table.countWrong(target));
  judge(holds === true, text);
  return verdicts.every(Boolean) ? 0 : 1;
}

const options = parseOptions(process.argv);
process.exitCode = await Resources.during((resources) => soak(resources, options)).catch(
  (error: unknown) => reportFailure('soak', error),
);
