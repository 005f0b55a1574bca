/** `veridur import` of a large file, against one a tenth as long, each into an empty cluster. */

import { execFile } from 'node:child_process';
import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import type { Database } from '../../../client/index.js';
import { Resources } from '../../temporary/resources.js';
import { type Finding, againstGoal, dataFinding, ratioFinding, secondsOf } from '../finding.js';
import { formatNumber } from '../format.js';
import type { Options } from '../options.js';
import { startVeridur } from '../targets/veridur.js';
import { MEGABYTE } from '../usage.js';

const GOAL_MEGABYTES = 300;
const GOAL_RATIO = 12;
const COMMAND = fileURLToPath(new URL('../../veridur.js', import.meta.url));
/** Loaded before the command, it ends the command's standard error with its peak memory in KiB. */
const REPORT_PEAK = `data:text/javascript,process.on('exit', () => console.error(process.resourceUsage().maxRSS))`;

interface Run {
  readonly seconds: number;
  readonly megabytes: number;
  readonly wrongRows: number;
}

export async function* measureImport(
  _: Resources,
  { keys: rows = 1_000_000 }: Options,
): AsyncGenerator<Finding> {
  const fewRows = Math.ceil(rows / 10);
  const small = await Resources.during((resources) => importRows(resources, fewRows));
  const large = await Resources.during((resources) => importRows(resources, rows));
  const describe = (count: number, { seconds }: Run): string =>
    `${formatNumber(count)} rows, ${formatNumber(seconds, 1)} s`;
  const what = `importing ${describe(rows, large)}, times ${describe(fewRows, small)}`;
  yield ratioFinding(what, large.seconds / small.seconds, { most: GOAL_RATIO });
  const peaks = [small.megabytes, large.megabytes];
  yield againstGoal("the command's peak memory", peaks, GOAL_MEGABYTES, 'MB');
  yield dataFinding('afterwards', small.wrongRows + large.wrongRows);
}

async function importRows(resources: Resources, count: number): Promise<Run> {
  const path = join(await resources.folder(), 'rows.csv');
  await pipeline(linesOf(count), createWriteStream(path));
  const { db, cluster } = await startVeridur(resources);
  const args = ['import', path, '--key-column=id', `--dir=${cluster.dir}`, '--timeout=60s'];
  const running = promisify(execFile)(process.execPath, [
    '--import',
    REPORT_PEAK,
    COMMAND,
    ...args,
  ]);
  const seconds = await secondsOf(() => running);
  const kibibytes = Number((await running).stderr.trimEnd().split('\n').at(-1));
  return {
    seconds,
    megabytes: (1024 * kibibytes) / MEGABYTE,
    wrongRows: await wrongRows(db, count),
  };
}

function rowAt(index: number): Record<string, string> {
  const id = `c${String(index).padStart(8, '0')}`;
  return { id, name: `Customer ${index}`, city: 'Zürich', limit: `${index % 9000}.50` };
}

function* linesOf(count: number): Generator<string> {
  yield `${Object.keys(rowAt(0)).join(',')}\r\n`;
  for (let index = 0; index < count; index++) yield `${Object.values(rowAt(index)).join(',')}\r\n`;
}

async function wrongRows(db: Database, count: number): Promise<number> {
  let [index, right] = [0, 0];
  for await (const { value } of db.scan({ freshness: 'strict' }))
    if (value === JSON.stringify(rowAt(index++))) right++;
  return Math.max(index, count) - right;
}
