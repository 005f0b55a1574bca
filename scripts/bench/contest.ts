/** Measures several contenders by turns, so that a machine whose speed drifts favours none of them. */

import { itemAt } from '../../crypto/assert.js';
import { type Finding, type Goal, ratioFinding } from './finding.js';
import { formatNumber } from './format.js';
import { type Load, type Measurement, measure, percentile } from './measure.js';
import { MEGABYTE, processorMs, residentBytes } from './usage.js';

export interface Plan extends Load {
  readonly repeats: number;
}

export interface Contender {
  readonly name: string;
  /** Its servers. */
  readonly pids: readonly number[];
  readonly operation: () => Promise<void>;
  /** In place of the plan's. */
  readonly inFlight?: number;
  readonly durationMs?: number;
  /** Called before each turn, and what it resolves to after. Neither is measured. */
  readonly observe?: () => Promise<() => Promise<void>>;
}

/** Each figure is the median of the repeats. */
export interface Result extends Omit<Turn, 'operations'> {
  readonly summary: string;
}

interface Turn extends Measurement {
  /** Processor time for each operation, in microseconds. */
  readonly serversCost: number;
  readonly clientCost: number;
}

/** Lets the closed loop fill up at the start of each turn. */
const RAMP_MS_MAX = 300;
const HAS_PROC = process.platform === 'linux';

/** One result for each contender, in their order. */
export async function contest(contenders: readonly Contender[], plan: Plan): Promise<Result[]> {
  for (const contender of contenders) await warmUp(contender, plan);
  const entries = contenders.map((contender) => ({ contender, turns: [] as Turn[] }));
  for (let repeat = 0; repeat < plan.repeats; repeat++) {
    for (const { contender, turns } of repeat % 2 === 0 ? entries : entries.toReversed()) {
      const afterTurn = await contender.observe?.();
      turns.push(await takeTurn(contender, plan));
      await afterTurn?.();
    }
  }
  return entries.map(({ contender, turns }) => summarise(contender, turns));
}

export async function warmUp(
  contender: Contender,
  plan: Pick<Plan, 'inFlight' | 'warmUpMs'>,
): Promise<void> {
  const { operation, inFlight = plan.inFlight } = contender;
  const untilMs = performance.now() + plan.warmUpMs;
  await Promise.all(
    Array.from({ length: inFlight }, async () => {
      while (performance.now() < untilMs) await operation();
    }),
  );
}

/** The rate of `subject`, divided by that of `baseline`. */
export async function compare(
  what: string,
  subject: Contender,
  baseline: Contender,
  terms: Plan & Goal,
): Promise<Finding> {
  const results = await contest([subject, baseline], terms);
  const ratio = itemAt(results, 0).perSecond / itemAt(results, 1).perSecond;
  return { ...ratioFinding(what, ratio, terms), details: results.map(({ summary }) => summary) };
}

async function takeTurn(contender: Contender, plan: Plan): Promise<Turn> {
  const { pids, operation, inFlight = plan.inFlight, durationMs = plan.durationMs } = contender;
  const serversMs = (): number =>
    HAS_PROC ? pids.reduce((sum, pid) => sum + processorMs(pid), 0) : NaN;
  const [serversBeforeMs, clientBefore] = [serversMs(), process.cpuUsage()];
  let started = 0;
  const counted = (): Promise<void> => {
    started++;
    return operation();
  };
  const warmUpMs = Math.min(RAMP_MS_MAX, plan.warmUpMs);
  const measurement = await measure(counted, { inFlight, warmUpMs, durationMs });
  const { user, system } = process.cpuUsage(clientBefore);
  return {
    ...measurement,
    serversCost: (1000 * (serversMs() - serversBeforeMs)) / started,
    clientCost: (user + system) / started,
  };
}

function summarise({ name, pids }: Contender, turns: readonly Turn[]): Result {
  const median = (figure: keyof Turn): number =>
    percentile(
      turns.map((turn) => turn[figure]),
      0.5,
    );
  const [perSecond, medianMs, percentile99Ms] = [
    median('perSecond'),
    median('medianMs'),
    median('percentile99Ms'),
  ];
  const [serversCost, clientCost] = [median('serversCost'), median('clientCost')];
  const rates = turns.map((turn) => turn.perSecond);
  const parts = [
    `${formatNumber(perSecond)}/s (${formatNumber(Math.min(...rates))} to ${formatNumber(Math.max(...rates))})`,
    `median ${formatNumber(medianMs, 1)} ms, 99th ${formatNumber(percentile99Ms, 1)} ms`,
  ];
  if (HAS_PROC) {
    const megabytes = Math.max(...pids.map((pid) => residentBytes(pid, 'now'))) / MEGABYTE;
    parts.push(
      `CPU ${formatNumber(serversCost)} µs in servers + ${formatNumber(clientCost)} in the client`,
      `largest server ${formatNumber(megabytes)} MB`,
    );
  }
  const summary = `${name}: ${parts.join('; ')}`;
  return { perSecond, medianMs, percentile99Ms, serversCost, clientCost, summary };
}
