/** The benchmark's command line, and what the other benchmarks' share with it. */

import { Command, InvalidArgumentError, Option } from 'commander';
import type { Plan } from './contest.js';

const SECONDS_MAX = 600;
const WRONG_CALL_STATUS = 2;

export interface Options {
  readonly parts: readonly string[];
  readonly plan: Plan;
  readonly withEtcd: boolean;
  /** In place of a part's own number, where it needs a large state. */
  readonly keys: number | undefined;
  readonly plot: string | undefined;
  readonly asJson: boolean;
}

interface Given extends Pick<Options, 'keys' | 'plot'>, Pick<Plan, 'inFlight' | 'repeats'> {
  readonly only?: string[];
  readonly all: boolean;
  readonly duration: number;
  readonly warmUp: number;
  readonly etcd: boolean;
  readonly json: boolean;
}

export function parseOptions(
  argv: readonly string[],
  parts: { all: readonly string[]; usual: readonly string[] },
): Options {
  const { only, all, duration, warmUp, inFlight, repeats, etcd, keys, plot, json } = scriptCommand(
    'bench',
  )
    .description(
      `Measures Veridur, beside etcd and against itself. By default it runs: ${parts.usual.join(', ')}.`,
    )
    .addOption(new Option('--only <parts...>', 'run only these parts').choices(parts.all))
    .option('--all', 'run every part, which takes about an hour', false)
    .option('--duration <seconds>', 'of each measurement', between(0.1, SECONDS_MAX), 3)
    .option('--repeats <count>', 'of each measurement', wholeBetween(1, 100), 3)
    .option('--warm-up <seconds>', 'of each workload, before those', between(0, SECONDS_MAX), 10)
    .option('--in-flight <count>', 'transactions at once', wholeBetween(1, 10_000), 256)
    .option('--keys <count>', 'for the parts with a large state', wholeBetween(1000, 1e8))
    .option('--plot <file>', 'where the part "curve" draws its SVG')
    .option('--no-etcd', 'measure Veridur alone')
    .option('--json', 'print each finding as one JSON object', false)
    .parse(argv)
    .opts<Given>();
  return {
    parts: only ?? (all ? parts.all : parts.usual),
    plan: { inFlight, repeats, warmUpMs: 1000 * warmUp, durationMs: 1000 * duration },
    withEtcd: etcd,
    keys,
    plot,
    asJson: json,
  };
}

export function scriptCommand(script: string): Command {
  return new Command(`npm run ${script} --`).exitOverride(({ exitCode }) =>
    process.exit(exitCode === 0 ? 0 : WRONG_CALL_STATUS),
  );
}

export function between(least: number, most: number): (text: string) => number {
  return (text) => {
    const number = /^\d+(\.\d+)?$/.test(text) ? Number(text) : NaN;
    if (number >= least && number <= most) return number;
    throw new InvalidArgumentError(`Give a number from ${least} to ${most}.`);
  };
}

export function wholeBetween(least: number, most: number): (text: string) => number {
  return (text) => {
    const count = between(least, most)(text);
    if (Number.isInteger(count)) return count;
    throw new InvalidArgumentError('Give a whole number.');
  };
}
