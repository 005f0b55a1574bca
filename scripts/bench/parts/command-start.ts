/** `veridur get` from start to exit, against a script that only imports libp2p and dials. */

import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { CLUSTER_FILE, readClusterFile } from '../../../client/files.js';
import { toMultiaddrText } from '../../../client/protocol/address.js';
import { itemAt } from '../../../crypto/assert.js';
import type { Resources } from '../../temporary/resources.js';
import { type Finding, ratioFinding, secondsOf } from '../finding.js';
import { formatNumber } from '../format.js';
import { percentile } from '../measure.js';
import type { Options } from '../options.js';
import { startVeridur } from '../targets/veridur.js';

const RUNS_EACH_REPEAT = 5;

export async function* measureCommandStart(
  resources: Resources,
  { plan }: Options,
): AsyncGenerator<Finding> {
  const { db, cluster } = await startVeridur(resources);
  await db.put('key', 'value');
  const { name, address } = itemAt(readClusterFile(join(cluster.dir, CLUSTER_FILE)).members, 0);
  const [commandSeconds, bareSeconds]: [number[], number[]] = [[], []];
  for (let run = 0; run < RUNS_EACH_REPEAT * plan.repeats; run++) {
    // It fails if the key is absent.
    commandSeconds.push(
      await time('../../veridur.js', 'get', 'key', `--dir=${cluster.dir}`, `--node=${name}`),
    );
    bareSeconds.push(await time('../bare-dial.js', toMultiaddrText(address)));
  }
  const [command, bare] = [percentile(commandSeconds, 0.5), percentile(bareSeconds, 0.5)];
  const what = `veridur get, ${formatNumber(command, 2)} s, times a bare script's ${formatNumber(bare, 2)} s`;
  yield ratioFinding(what, command / bare, { most: 1.5 });
}

function time(script: string, ...args: string[]): Promise<number> {
  const path = fileURLToPath(new URL(script, import.meta.url));
  return secondsOf(() => promisify(execFile)(process.execPath, [path, ...args]));
}
