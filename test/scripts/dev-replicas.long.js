// `veridur dev --replicas`, with a replica that forges reads, and how users see them.

import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { readClusterFile } from '../../dist/client/files.js';
import { initLocalCluster } from '../../dist/scripts/local-cluster/init.js';
import { findFreePorts } from '../../dist/scripts/local-cluster/ports.js';
import { send } from '../client/gateway/http.js';
import { useBrowser } from '../support/browser.js';
import { assertFails, cli, jsonLines } from '../support/cli.js';
import { isAlive, pidOf, startDev, stopRun } from '../support/dev.js';
import { temporaryFolder } from '../support/temporary-folder.js';
import { until } from '../support/until.js';

describe('veridur dev --replicas', () => {
  const token = 'a-token-of-some-length';
  let dir, port, dev;
  const run = (...args) => cli([...args, '--dir', dir]);

  before(async () => {
    [dir, port] = [temporaryFolder(), await findFreePorts(81)];
    initLocalCluster(dir, { nodes: 1, port });
    const args = ['--dir', dir, '--replicas', '2', '--byzantine', 'replica1=forge-reads'];
    dev = await startDev([...args, '--explorer'], {
      env: { BROWSER: 'none', VERIDUR_TOKEN: token },
    });
  });
  after(() => dev && stopRun(dev));

  it('adds them to a folder that has none, and is ready once they serve', async () => {
    assert.match(dev.stdout, /^ready: node0, replica0, replica1 in /m);
    assert.doesNotMatch(dev.stderr, /tolerates/);
    const servers = jsonLines(await run('status', '--json'));
    assert.deepEqual(
      servers.map(({ name, address, activity, slice, lag }) => [
        name,
        address,
        activity,
        slice,
        lag,
      ]),
      [
        ['node0', `127.0.0.1:${port}`, 'voting', null, 0],
        ['replica0', `127.0.0.1:${port + 79}`, 'following', '1/1', 0],
        ['replica1', `127.0.0.1:${port + 78}`, 'following', '1/1', 0],
      ],
    );
    const [own, ...copies] = ['', 'replica0', 'replica1'].map((folder) =>
      readFileSync(join(dir, folder, 'cluster.json'), 'utf8'),
    );
    assert.deepEqual(copies, [own, own]);
  });

  it('refuses a second replica on a folder, wherever it would listen', async () => {
    const pid = pidOf(dir, 'replica0');
    const second = ['replica', join(dir, 'replica0'), '--listen', `127.0.0.1:${port + 50}`];
    assertFails(await cli(second), 2, /in use by a running replica/);
    assert.equal(pidOf(dir, 'replica0'), pid);
  });

  describe('in the explorer', () => {
    const { newPage } = useBrowser();

    it('shows them apart from the nodes, and which one lied', async () => {
      const origin = `http://127.0.0.1:${port + 80}`;
      await run('put', 'k', 'true');
      await until(async () => {
        await send(origin, 'GET', '/v1/keys/k', { token });
        return dev.stderr.includes('replica1 was caught lying');
      });
      const page = await newPage();
      await page.goto(`${origin}/#token=${token}`);
      await page.getByText('1 of 1', { exact: true }).waitFor();
      await page.getByRole('row', { name: /replica0.*All.*None.*Up/ }).waitFor();
      await page.getByRole('row', { name: /replica1.*Caught/ }).waitFor();
      await page.getByRole('navigation').getByRole('link', { name: 'Misbehaviour' }).click();
      await page.getByText('No node has been caught').waitFor();
      await page.getByText('replica1 gave a false answer').waitFor();
    });
  });

  describe('in the end', () => {
    it('leaves a killed one down, ends the rest, and runs them again unasked', async () => {
      const pids = ['node0', 'replica0', 'replica1'].map((name) => pidOf(dir, name));
      process.kill(pids[1], 'SIGKILL');
      await until(() => /replica0 ended \(SIGKILL\).*"veridur replica /.test(dev.stderr));
      const { height } = jsonLines(await run('put', 'k', 'again', '--json'))[0];
      assert.equal((await stopRun(dev)).status, 0);
      assert.deepEqual(pids.filter(isAlive), []);

      dev = await startDev(['--dir', dir]);
      const heights = jsonLines(await run('status', '--json')).map((server) => server.height);
      assert.deepEqual(heights, [height, height, height]);
    });
  });

  it('makes nothing if they do not fit, or a liar is not among them', async () => {
    const fresh = join(temporaryFolder(), 'dir');
    const calls = {
      '--replicas 77': /4 nodes leave ports for 76 replicas/,
      '--replicas 1 --port 65500': /would need port 65579/,
      '--replicas 1 --byzantine replica1=silent': /no node "replica1"/,
    };
    for (const [line, complaint] of Object.entries(calls))
      assertFails(await cli(['dev', '--dir', fresh, ...line.split(' ')]), 2, complaint);
    assert.ok(!existsSync(fresh));
  });

  it('lists and unlists one by hand, and says what comes next', async () => {
    const path = join(dir, 'cluster.json');
    const [before, folder] = [readFileSync(path, 'utf8'), join(dir, 'east')];
    const key = (await cli(['keygen', join(folder, 'replica.key')])).stdout.trim();
    await run('member', 'file', join(folder, 'cluster.json'));
    assert.equal(readFileSync(join(folder, 'cluster.json'), 'utf8'), before);
    assertFails(await cli(['replica', folder]), 2, new RegExp(`replica add NAME=${key}@`));

    const added = await run(
      'replica',
      'add',
      `east=${key}@127.0.0.1:${port + 50}`,
      '--slice',
      '2/3',
    );
    assert.match(added.stdout, new RegExp(`veridur grant ${key} read,log`));
    assert.deepEqual(readClusterFile(path).replicas[2].slice, { number: 2, count: 3 });
    assert.match((await run('replica', 'remove', 'east')).stdout, /veridur revoke /);
    assertFails(await run('replica', 'remove', 'east'), 2, /choose one of replica0, replica1/);
    assert.equal(readFileSync(path, 'utf8'), before);
  });
});
