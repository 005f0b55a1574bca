/** The benchmark's command line, and what the other benchmarks' share with it. */

import { Command, InvalidArgumentError } from 'commander';
import type { Load } from './measure.js';

const SECONDS_MAX = 600;
const IN_FLIGHT_MAX = 10_000;
const WRONG_CALL_STATUS = 2;

export interface Options {
  readonly load: Load;
  readonly withEtcd: boolean;
  readonly asJson: boolean;
}

export function parseOptions(argv: readonly string[]): Options {
  const { duration, warmUp, inFlight, etcd, json } = scriptCommand('bench')
    .description(
      'Measures a four-node Veridur beside a three-member etcd, and then transfers into one busy account.',
    )
    .option(
      '--duration <seconds>',
      'how long each workload is measured',
      between(0.1, SECONDS_MAX),
      5,
    )
    .option('--warm-up <seconds>', 'how long it runs before that', between(0, SECONDS_MAX), 3)
    .option('--in-flight <count>', 'transactions at once', wholeBetween(1, IN_FLIGHT_MAX), 256)
    .option('--no-etcd', 'measure Veridur alone')
    .option('--json', 'print the report as one JSON object', false)
    .parse(argv)
    .opts<{ duration: number; warmUp: number; inFlight: number; etcd: boolean; json: boolean }>();
  return {
    load: { inFlight, warmUpMs: 1000 * warmUp, durationMs: 1000 * duration },
    withEtcd: etcd,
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
