// Installs the package as a user would. It needs the npm registry and takes a minute, so it has a
// command of its own: npx mocha --no-config test/package/install.check.js

import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { findFreePorts } from '../../dist/scripts/local-cluster/ports.js';
import { cli } from '../support/cli.js';
import { startDev, stopRun } from '../support/dev.js';
import { temporaryFolder } from '../support/temporary-folder.js';

const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));
const PROGRAM = `
import { connect } from 'veridur';
import { VeridurLevel } from 'veridur/level';
import 'veridur/verify';
const db = await connect();
console.log(await db.get('stock/bolts', { freshness: 'strict' }));
console.log(await new VeridurLevel(db, { prefix: 'stock/' }).get('bolts'));
await db.close();
`;

async function run(cwd, program, ...args) {
  return (await promisify(execFile)(program, args, { cwd })).stdout;
}

async function tarball() {
  const folder = temporaryFolder();
  const packed = await run(CHECKOUT, 'npm', 'pack', '--json', '--pack-destination', folder);
  return join(folder, JSON.parse(packed)[0].filename);
}

/** It names the last commit, so it leaves out whatever is not committed. */
async function gitUrl() {
  const commit = (await run(CHECKOUT, 'git', 'rev-parse', 'HEAD')).trim();
  return `git+${pathToFileURL(CHECKOUT).href.replace(/\/$/, '')}#${commit}`;
}

describe('the package, installed outside the checkout', function () {
  this.timeout(600_000);
  let dev;
  afterEach(() => dev && stopRun(dev));

  for (const [source, locate] of [
    ['npm pack', tarball],
    ['a git URL', gitUrl],
  ]) {
    it(`gives the command, the SDK, its other entries and a browser's bundle, from ${source}`, async () => {
      const cwd = temporaryFolder();
      writeFileSync(join(cwd, 'package.json'), '{ "private": true, "type": "module" }');
      writeFileSync(join(cwd, 'program.js'), PROGRAM);
      await run(
        cwd,
        'npm',
        'install',
        '--no-audit',
        '--no-fund',
        '--prefer-offline',
        await locate(),
      );

      const installed = { cwd, command: [join(cwd, 'node_modules', '.bin', 'veridur')] };
      dev = await startDev(['--port', `${await findFreePorts(4)}`], installed);
      const put = await cli(['put', 'stock/bolts', '40'], installed);
      assert.equal(put.status, 0, put.stderr);
      assert.equal((await cli(['get', 'stock/bolts'], installed)).stdout, '40\n');
      const program = await cli(['program.js'], { cwd, command: [process.execPath] });
      assert.deepEqual([program.status, program.stdout], [0, '40\n40\n'], program.stderr);
      assert.equal((await stopRun(dev)).status, 0);

      const stdin = { contents: "export * from 'veridur'", resolveDir: cwd };
      const { outputFiles } = await build({ stdin, bundle: true, format: 'esm', write: false });
      assert.match(outputFiles[0].text, /new WebSocket\(/);
    });
  }
});
