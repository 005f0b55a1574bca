// Checks what can be checked of scripts/deploy/ with no systemd and no Docker engine running.

import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { findFreePorts } from '../../dist/scripts/local-cluster/ports.js';
import { startDev, stopRun } from '../support/dev.js';
import { temporaryFolder } from '../support/temporary-folder.js';
import { Network, describeOnNamespaces } from './network.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const deployed = (name) => join(ROOT, 'scripts/deploy', name);

/** `tools` are alternatives. The test is handed a function that runs the first one that is there. */
function itWith(tools, title, test) {
  const [program, ...words] =
    tools
      .map((tool) => tool.split(' '))
      .find(
        ([program, ...words]) =>
          spawnSync(program, [...words, '--version']).status === 0 &&
          (words.length === 0 || spawnSync(program, [...words, 'version']).status === 0),
      ) ?? [];
  if (program === undefined) return it.skip(`${title} (needs "${tools[0]}")`);
  const run = (args, input) => {
    const { status, stdout, stderr } = spawnSync(program, [...words, ...args], { input });
    assert.equal(status, 0, `${stdout}${stderr}`);
    return `${stdout}${stderr}`;
  };
  return it(title, () => test(run)).timeout(60_000);
}

describe("other programs' own checks", () => {
  itWith(['systemd-analyze'], 'pass the systemd unit, and rate it well confined', (run) => {
    // An unknown setting is only a warning, so there must be no output either.
    assert.equal(run(['verify', deployed('veridur.service')]), '');
    run(['security', '--offline=true', '--threshold=20', deployed('veridur.service')]);
  });

  itWith(['docker compose', 'docker-compose'], 'pass the Compose file', (run) => {
    assert.match(run(['--file', deployed('compose.yaml'), 'config', '--services']), /^node3$/m);
  });

  itWith(['promtool'], "pass a node's metrics", async (run) => {
    const port = await findFreePorts(2);
    const ports = ['--port', `${port}`, '--metrics', `${port + 1}`];
    const dev = await startDev(['--dir', temporaryFolder(), '--nodes', '1', ...ports]);
    const text = await (await fetch(`http://127.0.0.1:${port + 1}/metrics`)).text();
    await stopRun(dev);
    assert.match(text, /^veridur_height 0$/m);
    assert.equal(run(['check', 'metrics'], text), '');
  });
});

describeOnNamespaces("the Dockerfile's and the Compose file's steps, outside Docker", () => {
  const dockerfile = readFileSync(deployed('Dockerfile'), 'utf8');
  const network = new Network();
  const NODES = ['node0', 'node1', 'node2', 'node3'];
  after(() => network.remove());

  const shellLine = (pattern) =>
    JSON.parse(pattern.exec(dockerfile)[1])
      .map((word) => `'${word.replaceAll("'", "'\\''")}'`)
      .join(' ');

  /** The installed packages stand in for `npm ci`, and those not marked `dev` for `npm prune`. */
  function buildImage() {
    const [build, image] = [temporaryFolder(), temporaryFolder()];
    const copy = (from, to, name) => cpSync(join(from, name), join(to, name), { recursive: true });
    for (const [, sources] of dockerfile.matchAll(/^COPY (\w.*) \S+$/gm))
      for (const source of sources.split(' ')) copy(ROOT, build, source);
    symlinkSync(join(ROOT, 'node_modules'), join(build, 'node_modules'));
    execFileSync('sh', ['-c', /^RUN (node \S+) &&/m.exec(dockerfile)[1]], { cwd: build });

    for (const [, name] of dockerfile.matchAll(/^COPY --from=build \/build\/(\S+)/gm))
      if (name !== 'node_modules') copy(build, image, name);
    const { packages } = JSON.parse(readFileSync(join(build, 'package-lock.json')));
    for (const [path, { dev }] of Object.entries(packages))
      if (path !== '' && !dev && existsSync(join(build, path))) copy(build, image, path);
    return join(image, /ln -s \/opt\/veridur\/(\S+)/.exec(dockerfile)[1]);
  }

  it('give four healthy nodes that commit', async () => {
    network.create({ node0: 1, node1: 2, node2: 3, node3: 4, client: 5 }, buildImage());
    network.setHosts(NODES.map((name, at) => `192.0.2.${at + 1} ${name}\n`).join(''));
    const [, setup] = /- \|\n(.*?)\n\n/s.exec(readFileSync(deployed('compose.yaml'), 'utf8'));
    // Compose runs it at every start.
    for (let start = 0; start < 2; start++)
      await network.succeed('client', `cd ..\n${setup.replaceAll('$$', '$')}`);

    const command = shellLine(/^CMD (.*)$/m).replace('/var/lib/veridur', '.');
    for (const name of NODES) await network.succeed(name, `veridur ${command} 2> log &`);
    await network.succeed('client', 'veridur put stock/bolts 40 --timeout 60s --dir .');
    assert.equal(await network.succeed('client', 'veridur get stock/bolts --dir .'), '40\n');
    const healthCheck = shellLine(/^HEALTHCHECK CMD (.*)$/m);
    for (const name of NODES) await network.succeed(name, healthCheck);
    assert.notEqual((await network.run('client', healthCheck)).status, 0);
  }).timeout(240_000);
});
