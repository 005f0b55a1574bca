import assert from 'node:assert/strict';
import {
  chmodSync,
  chownSync,
  lstatSync,
  readFileSync,
  readdirSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { writeMemberFile } from '../../../dist/client/cli/admin/member-file.js';
import { editReplicas, withReplica } from '../../../dist/client/cli/admin/replica-file.js';
import { formatClusterFile } from '../../../dist/client/cli/cluster-file.js';
import { statusColumns, statusSummary } from '../../../dist/client/cli/status/report.js';
import { Submitter } from '../../../dist/client/cluster/submitter.js';
import { readClusterFile } from '../../../dist/client/files.js';
import { parseCluster } from '../../../dist/client/protocol/cluster.js';
import { toBytes } from '../../../dist/crypto/bytes.js';
import { replicaHistoryMs, sizeInBytes } from '../../../dist/scripts/commands/retention-options.js';
import { initLocalCluster } from '../../../dist/scripts/local-cluster/init.js';
import {
  addLocalReplicas,
  planLocalReplicas,
} from '../../../dist/scripts/local-cluster/local-replicas.js';
import { signerNumber } from '../../crypto/fixtures.js';
import { cluster, hexOf } from '../../node/fixtures.js';
import { MemoryCluster } from '../../support/memory/cluster.js';
import { temporaryFile, temporaryFolder } from '../../support/temporary-folder.js';

const east = { name: 'east', key: hexOf(signerNumber(20)), address: 'east.example:7400' };
const west = { name: 'west', key: hexOf(signerNumber(21)), address: 'west.example:7400' };
const [founder] = cluster.file.members;
const listing = (replicas) =>
  parseCluster(JSON.stringify({ ...cluster.file, replicas }), 'my.json');
const refusal = (message) => ({ code: 'INVALID_INPUT', message });

describe("a cluster file's replicas", () => {
  it('have slices, and are no part of the genesis', () => {
    const slices = [undefined, '2/3', 'none'].map((slice) => listing([{ ...east, slice }]));
    assert.deepEqual(
      slices.map(({ id, replicas: [{ slice }] }) => [id, slice.number, slice.count]),
      [
        [cluster.id, 1, 1],
        [cluster.id, 2, 3],
        [cluster.id, 0, 1],
      ],
    );
  });

  it('are refused if they are misshapen, or share a name, key or address', () => {
    for (const slice of ['0/3', '4/3', '1/0', '1/1001', '2', '', '1/3 '])
      assert.throws(() => listing([{ ...east, slice }]), refusal(/^my.json: .* is not a slice/));
    for (const bad of [
      { slice: 2 },
      { votes: true },
      { name: '../a' },
      { key: 'ab' },
      { address: 'a' },
    ])
      assert.throws(() => listing([{ ...east, ...bad }]), refusal(/^my.json: /));
    assert.throws(() => listing({ east }), refusal(/replicas/));
    for (const field of ['name', 'key', 'address']) {
      for (const other of [founder, west]) {
        const replicas = [west, { ...east, [field]: other[field] }];
        assert.throws(() => listing(replicas), refusal(new RegExp(`has the ${field} of`)));
      }
    }
  });

  it('may not take the place of a later member, however it is written', () => {
    const later = { ...cluster, members: listing([west]).replicas };
    const clashes = { name: 'west', key: west.key.toUpperCase(), address: 'WEST.example:7400' };
    for (const [field, value] of Object.entries(clashes)) {
      const adding = () => withReplica(later, [], { ...east, [field]: value });
      assert.throws(adding, refusal(new RegExp(`the member west has that ${field}`)));
    }
  });

  it('are changed whole or not at all, by one command at a time', () => {
    const text = formatClusterFile(cluster.file);
    const path = temporaryFile('cluster.json', text);
    const names = readdirSync(dirname(path));
    assert.throws(() => editReplicas(path, () => [east, east]), refusal(/cannot change/));
    assert.deepEqual([readFileSync(path, 'utf8'), readdirSync(dirname(path))], [text, names]);
    writeFileSync(`${path}.lock`, '');
    assert.throws(() => editReplicas(path, () => [east]), refusal(/another command is changing/));
    assert.equal(readFileSync(path, 'utf8'), text);
  });

  it("keep the file's permissions, and a link to it", () => {
    const path = temporaryFile('cluster.json', formatClusterFile(cluster.file));
    chmodSync(path, 0o640);
    symlinkSync(path, `${path}.link`);
    editReplicas(`${path}.link`, () => [east]);
    assert.deepEqual(
      readClusterFile(path).file.replicas.map(({ name }) => name),
      ['east'],
    );
    assert.equal(statSync(path).mode & 0o777, 0o640);
    assert.ok(lstatSync(`${path}.link`).isSymbolicLink());
  });
});

describe('a cluster file that gains a change of members', () => {
  it('keeps its owner and permissions, and a link to it', async () => {
    const world = await new MemoryCluster().start();
    const change = { add: [], replace: [], remove: [toBytes('node3')], partitions: 0 };
    await world.run(world.administer().approve({ members: change }));
    await world.untilLogged(3, 'retired');
    const session = world.session();
    await world.run(new Submitter(session).seeLatest());

    const path = temporaryFile('cluster.json', formatClusterFile(world.cluster.file));
    chmodSync(path, 0o640);
    if (process.geteuid() === 0) chownSync(path, 1234, 1234);
    symlinkSync(path, `${path}.link`);
    const before = statSync(path);
    writeMemberFile(`${path}.link`, session.cluster);
    assert.equal(readClusterFile(path).changes.length, 1);
    assert.deepEqual([statSync(path).mode, statSync(path).uid], [before.mode, before.uid]);
  });
});

describe("a local cluster's replicas", () => {
  it("learn of later ones, and are not run with another cluster's file", () => {
    const dir = temporaryFolder();
    initLocalCluster(dir, { nodes: 1 });
    for (const count of [1, 2]) addLocalReplicas(dir, planLocalReplicas(count, 1, 7400));
    const copy = join(dir, 'replica0', 'cluster.json');
    assert.deepEqual(
      readClusterFile(copy).replicas.map(({ address }) => address.port),
      [7479, 7478],
    );
    writeFileSync(copy, formatClusterFile(cluster.file));
    assert.throws(() => addLocalReplicas(dir, []), refusal(/is another cluster's/));
  });
});

describe('the status of replicas', () => {
  const node = {
    name: 'n',
    role: 'node',
    slice: null,
    up: true,
    problem: null,
    activity: 'voting',
  };
  const dead = { ...node, up: false, problem: 'unreachable', activity: null };
  const replicas = (...slices) =>
    slices.map((slice, at) => ({
      ...node,
      name: `r${at}`,
      role: 'replica',
      slice,
      activity: 'following',
    }));

  it('has a column for slices, and no say in the verdict', () => {
    const servers = [node, ...replicas('1/1', '2/3', 'none')];
    assert.deepEqual(servers.map(statusColumns(servers).at(-1).cellOf), [
      '-',
      'all',
      '2/3',
      'none',
    ]);
    assert.equal(statusSummary(servers), statusSummary([node]));
  });

  it('says which reads are left when no node is up', () => {
    const lastLine = (...slices) => statusSummary([dead, ...replicas(...slices)]).split('\n')[1];
    assert.equal(lastLine(), '');
    assert.equal(lastLine('1/2', '2/2'), 'No node is up. Reads still work at r0, r1.');
    for (const slices of [['none'], ['1/2', '1/2'], ['1/2', '2/3']])
      assert.match(lastLine(...slices), /but only of the values held there/);
  });
});

describe("a replica's options", () => {
  it('take sizes with a unit, and a minute of history or more', () => {
    assert.deepEqual(['0', '1.5KiB', '64mib', '2 GB'].map(sizeInBytes), [0, 1536, 2 ** 26, 2e9]);
    for (const text of ['', '64', '-1MiB', '1e3B', '64M', '9'.repeat(20) + 'GB'])
      assert.throws(() => sizeInBytes(text), /Give a size/);
    assert.equal(replicaHistoryMs('1m'), 60_000);
    assert.throws(() => replicaHistoryMs('59s'), /a minute or more/);
  });
});
