/** The options that several commands share, and parsers for their values. */

import { type Command, InvalidArgumentError, Option } from 'commander';
import { refuseNewerCursor } from '../cursor.js';
import { isAnyCursor } from '../partitions/cursor.js';
import type { TransactionOptions } from '../types.js';

const MILLISECONDS_IN: Partial<Record<string, number>> = {
  ms: 1,
  s: 1000,
  m: 60_000,
  h: 3_600_000,
  d: 86_400_000,
};
const DURATION_MS_MAX = 24 * 60 * 60_000;

export interface LocalOptions {
  dir?: string;
  json?: boolean;
}

export interface ClientOptions extends LocalOptions {
  cluster?: string;
  key?: string;
  node?: string;
  /** In milliseconds. */
  timeout?: number;
}

export interface ReadOptions extends ClientOptions {
  fresh?: boolean;
  /** In milliseconds. */
  maxAge?: number;
}

export function dirOption(): Option {
  return new Option('--dir <DIR>', "the cluster's folder (default: $VERIDUR_DIR, else ./.veridur)");
}

export function jsonOption(): Option {
  return new Option('--json', 'print one JSON object a line');
}

export function freshOption(): Option {
  return new Option('--fresh', 'see all that any client has committed; needs a quorum of nodes');
}

export function maxAgeOption(): Option {
  return new Option('--max-age <DURATION>', 'see all that was committed this long ago, such as 5s')
    .argParser((text) => durationMs(text, 0))
    .conflicts('fresh');
}

export function ifVersionOption(): Option {
  const description = 'only if the key has this version; 0 means absent';
  return new Option('--if-version <N>', description).argParser(wholeNumber);
}

export function freshnessOf({ fresh, maxAge }: ReadOptions): Pick<TransactionOptions, 'freshness'> {
  if (maxAge !== undefined) return { freshness: { maxAgeMs: maxAge } };
  return { freshness: fresh ? 'strict' : 'monotonic' };
}

export function addClientOptions(command: Command): Command {
  return command
    .optionsGroup('Common options:')
    .addOption(dirOption())
    .option('--cluster <FILE>', 'the cluster file (default: DIR/cluster.json)')
    .option('--key <FILE>', 'your private key (default: DIR/client.key)')
    .option('--node <NAME>', 'the node or replica to ask first (default: one at random)')
    .option('--timeout <DURATION>', 'how long each call keeps trying (default: 10s)', (text) =>
      durationMs(text, 1),
    )
    .addOption(jsonOption());
}

export function wholeNumber(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number from 0 up.');
}

export function heightOrCursor(text: string): number | string {
  if (isAnyCursor(text)) return text;
  refuseNewerCursor(text);
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a height, from 0 up, or a cursor that --json printed.');
}

/** For an option that may be given many times. */
export function repeated(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, text];
}

/** NaN unless it is a number with a unit. */
export function parseDurationMs(text: string): number {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?)([a-z]{1,2})$/.exec(text) ?? [];
  return Number(amount) * (MILLISECONDS_IN[unit] ?? NaN);
}

function durationMs(text: string, leastMs: number): number {
  const milliseconds = parseDurationMs(text);
  if (milliseconds >= leastMs && milliseconds <= DURATION_MS_MAX) return milliseconds;
  throw new InvalidArgumentError('Give up to a day, with a unit, such as 500ms, 10s or 2m.');
}
