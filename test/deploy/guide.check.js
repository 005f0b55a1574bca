// Runs the commands of docs/deployment.md as they are written, on four network namespaces. What the
// guide leaves to people, such as sending files and renumbering a machine, is done here in between.

import assert from 'node:assert/strict';
import { copyFileSync, readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { until } from '../support/until.js';
import { Network, describeOnNamespaces } from './network.js';

const GUIDE = readFileSync(new URL('../../docs/deployment.md', import.meta.url), 'utf8');
const MACHINES = { north: 1, east: 2, south: 3, west: 4 };
const NAMES = Object.keys(MACHINES);
/** By then TCP sends again only every 50 s or so. */
const LONG_SPLIT_MS = 60_000;
const RECOVERY_MS_MAX = 30_000;

const hosts = (south) => `${south} south.example\n2001:db8::4 west.example\n`;

describeOnNamespaces('the deployment guide', () => {
  const network = new Network();
  const blocks = Array.from(GUIDE.matchAll(/^```sh\n(# On (.*?)\n.*?)^```$/gms));
  const read = (name, file) => readFileSync(join(network.folderOf(name), file), 'utf8');
  const logOf = (name) => read(name, 'node.log').trimEnd().split('\n').map(JSON.parse);
  const othersThan = (name) => NAMES.filter((other) => other !== name);
  let clusterId;

  /** Runs the guide's next block where it says, and resolves to what each machine printed. */
  async function follow(expected) {
    const [, script, where] = blocks.shift();
    assert.match(script, expected);
    if (NAMES.includes(where)) return [await network.succeed(where, script)];
    assert.match(where, /^every machine/);
    if (!where.endsWith('in turn'))
      return Promise.all(NAMES.map((name) => network.succeed(name, script)));
    const outputs = [];
    for (const name of NAMES) outputs.push(await network.succeed(name, script));
    return outputs;
  }

  async function ask(name, route) {
    await delay(200);
    return (await network.run(name, `curl --silent http://127.0.0.1:9400/${route}`)).output;
  }

  async function metric(name, pattern) {
    const text = await ask(name, 'metrics');
    return Array.from(text.matchAll(new RegExp(`^veridur_${pattern} (\\d+)$`, 'gm')), ([, value]) =>
      Number(value),
    );
  }

  async function put(name, key) {
    const output = await network.succeed(
      name,
      `veridur put ${key} yes --json --timeout 30s --dir client`,
    );
    return JSON.parse(output).height;
  }

  /** Every node reaches every other, and has the block at `height`. */
  function untilWhole(height) {
    const isWhole = async (name) =>
      (await metric(name, 'height'))[0] >= height &&
      (await metric(name, 'peer_up.*')).join() === '1,1,1';
    return until(
      async () => (await Promise.all(NAMES.map(isWhole))).every(Boolean),
      `all to link up and reach height ${height}`,
      RECOVERY_MS_MAX,
    );
  }

  before(function () {
    this.timeout(30_000);
    network.create(MACHINES);
    network.setHosts(hosts('192.0.2.3'));
  });
  afterEach(() => network.heal());
  after(() => network.remove());

  const step = (title, test) => it(title, test).timeout(240_000);

  step('makes one cluster file from public keys alone', async () => {
    await follow(/keygen/);
    for (const from of NAMES) {
      const folder = network.folderOf(from);
      for (const file of readdirSync(folder).filter((name) => name.startsWith(`${from}-`))) {
        assert.match(read(from, file), /^[0-9a-f]{64}\n$/);
        for (const to of othersThan(from))
          copyFileSync(join(folder, file), join(network.folderOf(to), file));
      }
    }
    const outputs = await follow(/veridur init/);
    assert.equal(new Set(outputs).size, 1, outputs.join(''));
    [, clusterId] = /cluster ([0-9a-f]{64}) of north, east, south, west\n[0-9a-f]{64} /.exec(
      outputs[0],
    );
  });

  step('runs nodes on IPv4, on IPv6 and on a name of each, and serves clients', async () => {
    await follow(/nft add/);
    await follow(/veridur node/);
    assert.deepEqual(await follow(/readyz/), Array(4).fill('ready\n'));
    await untilWhole(0);
    await follow(/veridur put/);
    const [output] = await follow(/veridur scan/);
    for (const name of NAMES) assert.match(output, new RegExp(`${name}\thello from ${name}\n`));
    assert.match(output, /can commit, and can lose 1 more node/);
  });

  step('keeps metrics to their own machine', async () => {
    const { status } = await network.run('east', 'curl --silent http://192.0.2.1:9400/healthz');
    assert.equal(status, 7, "curl's code for a refused connection");
  });

  step('commits with a backup cut off, which then catches up', async () => {
    network.split(['west'], othersThan('west'));
    const height = await put('east', 'without-west');
    assert.ok((await metric('west', 'height'))[0] < height);
    assert.equal(
      await network.succeed('west', 'veridur get greetings/west --node west --dir client'),
      'hello from west\n',
    );
    network.heal();
    await untilWhole(height);
  });

  step('commits with the leader cut off, which then catches up', async () => {
    const leader = NAMES[(await metric('east', 'leader.*')).indexOf(1)];
    const others = othersThan(leader);
    network.split([leader], others);
    const height = await put(others[0], 'without-leader');
    assert.notEqual(NAMES[(await metric(others[0], 'leader.*')).indexOf(1)], leader);
    network.heal();
    await untilWhole(height);
  });

  step('commits nothing while split in halves, and soon after a long split heals', async () => {
    const height = await put('north', 'before-halves');
    await untilWhole(height);
    network.split(['north', 'east'], ['south', 'west']);
    const longEnough = delay(LONG_SPLIT_MS);
    const attempts = ['north', 'south'].map((name) =>
      network.run(name, `veridur put split/${name} yes --timeout 8s --dir client`),
    );
    for (const { status, output } of await Promise.all(attempts))
      assert.ok([4, 6].includes(status), output);
    await longEnough;
    for (const name of NAMES) assert.deepEqual(await metric(name, 'height'), [height]);
    const readiness = await ask('north', 'readyz');
    const status = await network.succeed('north', 'veridur status --dir client');

    network.heal();
    const healedMs = performance.now();
    await untilWhole(await put('west', 'after-halves'));
    console.log(`      whole again ${Math.round(performance.now() - healedMs)} ms after healing`);
    assert.match(readiness, /^not ready: it reaches 1 of the other nodes/);
    assert.match(status, /cannot commit/);
    const aboutWest = () => logOf('north').filter(({ peer }) => peer === 'west');
    await until(() => aboutWest().at(-1)?.event === 'peer-back', 'north to say that west is back');
    assert.equal(aboutWest().at(-2).event, 'peer-unreachable');
  });

  step('follows a name to a new address, while the others run on', async () => {
    const pids = () => othersThan('south').map((name) => read(name, 'node/pid'));
    const before = pids();
    await follow(/kill/);
    network.renumber('south', 13);
    network.setHosts(hosts('192.0.2.13'));
    await follow(/veridur node/);
    await untilWhole(await put('south', 'south-moved'));
    assert.deepEqual(pids(), before);
  });

  step('moves a node to a new address, in the same cluster', async () => {
    network.renumber('north', 11);
    await follow(/sed/);
    await follow(/veridur status/);
    await untilWhole(await put('north', 'north-moved'));
    const { cluster, listen } = logOf('north').findLast(({ event }) => event === 'started');
    assert.deepEqual([cluster, listen], [clusterId, '192.0.2.11:7400']);
    assert.equal(
      await network.succeed('east', 'veridur get greetings/north --node north --dir client'),
      'hello from north\n',
    );
  });

  it('has no command that was not run', () => assert.deepEqual(blocks, []));
});
