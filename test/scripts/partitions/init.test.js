import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createKeyFile } from '../../../dist/client/cli/key-file.js';
import { prepareDevFolder } from '../../../dist/scripts/commands/dev-folder.js';
import { requireMetricsPorts } from '../../../dist/scripts/commands/metrics-options.js';
import { toPartitions } from '../../../dist/scripts/commands/partition-options.js';
import { initLocalCluster } from '../../../dist/scripts/local-cluster/init.js';
import { findLocalNodes } from '../../../dist/scripts/local-cluster/local-nodes.js';
import { planLocalReplicas } from '../../../dist/scripts/local-cluster/local-replicas.js';
import { invalidInput } from '../../client/assertions.js';
import { cliOffline, jsonLines } from '../../support/cli.js';
import { temporaryFolder } from '../../support/temporary-folder.js';

const fileIn = (dir) => JSON.parse(readFileSync(join(dir, 'cluster.json'), 'utf8'));
const shapeOf = (options) => ({ ...options, partitions: toPartitions(options) });

describe("a divided cluster's files", () => {
  it('have the splits in order, own members and leaders, and a port for each', async () => {
    const dir = temporaryFolder();
    const args = '--split p --split h --partition-members 0=node3,node1 --leader 2=node2';
    const [report] = jsonLines(
      await cliOffline(['init', '--json', '--dir', dir, ...args.split(' ')]),
    );
    assert.deepEqual([report.members.length, report.partitions], [4, 3]);
    assert.deepEqual(fileIn(dir).partitions, [
      { from: '', members: ['node3', 'node1'] },
      { from: 'h' },
      { from: 'p', leader: 'node2' },
    ]);
    const ports = findLocalNodes(dir).here.map(({ name, address }) => [name, address.port]);
    assert.deepEqual(Object.fromEntries(ports), {
      node0: 7400,
      node1: 7403,
      node2: 7406,
      node3: 7409,
    });
  });

  it('can be made from public keys, if the nodes leave each other room', async () => {
    const dir = temporaryFolder();
    const [a, b, admin] = ['a', 'b', 'admin'].map((name) => createKeyFile(join(dir, name)));
    const init = (port) =>
      cliOffline([
        ...['init', '--dir', dir, '--admin', admin, '--split', 'm', '--member'],
        ...[`a=${a}@127.0.0.1:7400`, `b=${b}@127.0.0.1:${port}`],
      ]);
    assert.match((await init(7401)).stderr, /a takes a port for each partition, 7400 to 7401/);
    assert.match((await init(7402)).stdout, /of a, b, in 2 partitions\n$/);
    assert.deepEqual(fileIn(dir).partitions, [{ from: '' }, { from: 'm' }]);
  });

  it('order splits by their bytes, as keys are', () => {
    const starts = toPartitions({ split: ['😀', '\uffee', 'Z'] }).map(({ from }) => from);
    assert.deepEqual(starts, ['', 'Z', '\uffee', '😀']);
  });

  const split = ['m'];
  for (const [fault, options, message] of [
    ['an empty split', { split: [''] }, /--split "" is not a key/],
    ['a long split', { split: ['é'.repeat(257)] }, /1 to 512 bytes/],
    ['a split given twice', { split: ['m', 'a', 'm'] }, /--split "m" is given twice/],
    ['too many splits', { split: [...'abcdefghijklmnop'] }, /up to 16 partitions/],
    ['too many ports', { split: [...'abcdefgh'], nodes: 9 }, /take 81 ports/],
    ['ports past the last', { split, port: 65_529 }, /give --port 1 to 65528/],
    ['a leader with no partition', { split, leader: ['node0'] }, /is not N=NAME/],
    ['an unknown partition', { split, leader: ['2=node0'] }, /no partition 2/],
    ['two leaders', { split, leader: ['1=node0', '1=node1'] }, /given --leader twice/],
    ['an unknown leader', { split, leader: ['1=rome'] }, /"rome" cannot lead partition 1/],
    [
      "another partition's member as leader",
      { split, partitionMembers: ['1=node2'], leader: ['1=node0'] },
      /choose one of its members, node2/,
    ],
    ['an unknown member', { split, partitionMembers: ['1=node0,rome'] }, /"rome"/],
    ['an idle node', { split, partitionMembers: ['0=node0', '1=node1,node2'] }, /node3 is in no/],
  ]) {
    it(`are not made with ${fault}`, () => {
      const dir = join(temporaryFolder(), 'new');
      assert.throws(() => initLocalCluster(dir, shapeOf(options)), invalidInput(message));
      assert.ok(!existsSync(dir));
    });
  }

  it("keep replicas between the nodes' ports and the gateway's, and metrics off them all", () => {
    const ports = planLocalReplicas(22, 4, 7400, 3).map(({ port }) => port);
    assert.deepEqual([ports[0], ports.at(-1)], [7477, 7414]);
    assert.throws(() => planLocalReplicas(23, 4, 7400, 3), invalidInput(/for 22 replicas/));
    const nodes = [{ address: { port: 7400 } }];
    assert.throws(() => requireMetricsPorts(7402, nodes, 3), invalidInput(/cannot take/));
    requireMetricsPorts(7403, nodes, 3);
  });

  it('are not run by a dev that asks for other partitions', async () => {
    const dir = temporaryFolder();
    const made = { split: ['h', 'p'], partitionMembers: ['0=node1'], port: 7400, nodes: 4 };
    initLocalCluster(dir, shapeOf(made));
    const prepare = (options) => prepareDevFolder(dir, shapeOf(options), ['node3']);
    for (const options of [{}, made, { split: ['p', 'h'] }])
      assert.deepEqual(await prepare(options), []);
    for (const [options, message] of [
      [{ split: ['h'] }, /was made with --split "h" --split "p"/],
      [{ ...made, partitionMembers: ['0=node2'] }, /other members in partition 0/],
      [{ ...made, leader: ['1=node2'] }, /leave out --leader/],
    ])
      await assert.rejects(prepare(options), invalidInput(message));
  });
});
