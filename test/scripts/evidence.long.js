import assert from 'node:assert/strict';
import { existsSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findFreePorts } from '../../dist/scripts/local-cluster/ports.js';
import { assertFails, cli, cliOffline, startCli, jsonLines } from '../support/cli.js';
import { startDev, stopRun } from '../support/dev.js';
import { temporaryFolder } from '../support/temporary-folder.js';
import { until } from '../support/until.js';

describe('a leader that equivocates, among real processes', () => {
  let dev;
  after(() => dev && stopRun(dev));

  it('leaves evidence that outlasts the cluster', async () => {
    const [dir, saved] = [temporaryFolder(), join(temporaryFolder(), 'saved')];
    const port = await findFreePorts(8);
    const run = (...args) => cli([...args, '--dir', dir, '--timeout', '30s']);
    const folderOf = (name) => join(dir, name, 'evidence');
    const filesOf = (name) =>
      existsSync(folderOf(name))
        ? readdirSync(folderOf(name)).filter((file) => file.endsWith('.json'))
        : [];

    const flags = ['--port', `${port}`, '--metrics', `${port + 4}`];
    dev = await startDev(['--dir', dir, ...flags, '--byzantine', 'node0=equivocate']);
    assert.match((await run('status', '--evidence', saved)).stderr, /nothing was saved/);
    assert.equal((await run('put', 'key', 'value')).status, 0);
    await until(() => ['node1', 'node2', 'node3'].every((name) => filesOf(name).length === 1));
    await until(() => /node0 signed two conflicting votes/.test(dev.stderr));
    const metrics = await (await fetch(`http://127.0.0.1:${port + 5}/metrics`)).text();
    assert.match(metrics, /^veridur_evidence\{member="node0"\} 1$/m);
    assert.match(metrics, /^veridur_evidence\{member="node2"\} 0$/m);

    await stopRun(dev);
    dev = await startDev(['--dir', dir]);
    const accused = await until(async () => {
      const nodes = jsonLines(await run('status', '--json'));
      return nodes.every(({ up }) => up) && nodes.filter(({ evidence }) => evidence !== null);
    });
    assert.deepEqual(
      accused.map(({ name }) => name),
      ['node0'],
    );
    const unread = startCli(['status', '--evidence', join(saved, 'unread'), '--dir', dir]);
    unread.child.stdout.destroy();
    assert.equal((await unread.ended).status, 0);
    assert.equal(readdirSync(join(saved, 'unread')).length, 1);
    const status = await run('status', '--evidence', saved);
    assert.match(status.stdout, /\nProved faulty: node0 signed two conflicting votes for block 1 /);
    assert.match((await run('status', '--evidence', saved)).stderr, /exists already/);
    await stopRun(dev);

    const [name] = filesOf('node2');
    const verify = (path) =>
      cliOffline(['verify', path, '--cluster', join(dir, 'cluster.json')], { cwd: saved });
    for (const folder of [saved, folderOf('node2')]) {
      const verified = await verify(join(folder, name));
      assert.deepEqual([verified.status, verified.stderr], [0, '']);
      assert.match(verified.stdout, /^verified: node0 signed two conflicting votes for block 1 /);
    }
    const framing = join(saved, 'framing.json');
    writeFileSync(framing, readFileSync(join(saved, name), 'utf8').replace('node0', 'node1'));
    assertFails(await verify(framing), 5, /its field "node" is not what its proof shows/);
  });
});
