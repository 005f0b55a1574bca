import assert from 'node:assert/strict';
import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { startCli } from '../support/cli.js';
import { temporaryFolder } from '../support/temporary-folder.js';
import { until } from '../support/until.js';

const NODES = ['node0', 'node1', 'node2', 'node3'];

/** Starts the demo or the benchmark with a temporary folder of its own, to see what it leaves. */
export function startScript(name, args = [], env = {}) {
  const main = fileURLToPath(new URL(`../../dist/scripts/${name}/main.js`, import.meta.url));
  const folder = temporaryFolder();
  const run = startCli(args, {
    command: [process.execPath, main],
    env: { TMPDIR: folder, ...env },
  });

  function readPids() {
    const [dir = ''] = readdirSync(folder);
    const files = NODES.map((node) => join(folder, dir, node, 'pid'));
    const pids = files.map((file) => existsSync(file) && Number(readFileSync(file, 'utf8')));
    return pids.every(Boolean) && pids;
  }

  return Object.assign(run, {
    nodePids: () => until(readPids, 'four nodes to start'),
    assertLeftNothing(pids = []) {
      assert.deepEqual(readdirSync(folder), []);
      for (const pid of pids) assert.throws(() => process.kill(pid, 0), { code: 'ESRCH' });
    },
  });
}
