import assert from 'node:assert/strict';
import { existsSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { readClusterFile } from '../../../dist/client/files.js';
import { verify } from '../../../dist/client/index.js';
import { toBytes } from '../../../dist/crypto/bytes.js';
import { storePaths } from '../../../dist/node/data-folder.js';
import { openLevelStore } from '../../../dist/node/storage/level-store.js';
import { auditNodes } from '../../../dist/scripts/archive/audit/of-nodes.js';
import { BackupWriter } from '../../../dist/scripts/archive/backup/writer.js';
import { BackupRecord } from '../../../dist/scripts/archive/backup/generated/backup.js';
import { takeBackup } from '../../../dist/scripts/archive/backup/take.js';
import { Administration } from '../../../dist/client/administration.js';
import { Right } from '../../../dist/client/protocol/rights.js';
import { verifyReceipt } from '../../client/proofs/independent-verifier.js';
import { signerNumber } from '../../crypto/fixtures.js';
import { memoryStore } from '../../node/fixtures.js';
import { COMMAND, assertFails, cli } from '../../support/cli.js';
import { SplitCluster } from '../../support/memory/partitions.js';
import { temporaryFolder } from '../../support/temporary-folder.js';
import { auditOfFile, failure, inTask, nodeFolder, restore } from './fixtures.js';

const FIRST_LINE = Buffer.from('veridur backup 1\n');

/** Lets the world's time pass slowly, beside work that waits on a real disk. */
async function alongside(world, work) {
  let isDone = false;
  void Promise.allSettled([work]).then(() => (isDone = true));
  while (!isDone) await Promise.all([world.clock.pass(20), sleep(2)]);
  return work;
}

function startBackup(world, options) {
  const path = join(temporaryFolder(), 'backup');
  return inTask(async (task) => {
    const writer = await BackupWriter.create(task.resources, path);
    return { path, taken: await takeBackup(task, world.sessions(options), writer) };
  });
}

const backUp = (world, options) => alongside(world, startBackup(world, options));
const audit = (world, options) =>
  alongside(
    world,
    inTask((task) => auditNodes(task, world.sessions(options))),
  );

async function openBooks(world) {
  const db = world.connect();
  await world.run(db.createAsset('EUR', { decimals: 0 }));
  const open = (name) => db.openAccount(name, { asset: 'EUR', overdraft: name === 'ian' });
  await world.run(Promise.all(['ann', 'ian', 'zoe'].map(open)));
  await world.run(db.transfer({ id: 'first', from: 'ian', to: 'ann', amount: '100' }));
}

const balancesIn = async (world) =>
  (await world.take(world.connect().accounts())).map(({ balance }) => Number(balance));

/** Of the same cluster, or of one with a new genesis. */
async function loadNode(world, node, folder) {
  for (const { cluster, stores } of world.partitions) {
    const store = await openLevelStore(storePaths(join(folder, 'data'), cluster.group).ledger);
    stores[node] = { consensus: memoryStore(), ledger: memoryStore(await store.readAll()) };
    await store.close();
  }
}

function recordsOf(path) {
  const bytes = readFileSync(path);
  const records = [];
  for (let at = FIRST_LINE.length; at < bytes.length; at += 4 + bytes.readUInt32BE(at))
    records.push(BackupRecord.decode(bytes.subarray(at + 4, at + 4 + bytes.readUInt32BE(at))));
  return records;
}

function fileOf(records) {
  const path = join(temporaryFolder(), 'altered');
  const framed = records.flatMap((record) => {
    const [body, length] = [BackupRecord.encode(record), Buffer.alloc(4)];
    length.writeUInt32BE(body.length);
    return [length, body];
  });
  writeFileSync(path, Buffer.concat([FIRST_LINE, ...framed]));
  return path;
}

describe('the backup of three partitions', function () {
  this.timeout(120_000);
  // Each test starts from where the one before left the cluster.
  this.bail(true);
  const BOOKS = [{ asset: 'EUR', accounts: 3, issued: '110' }];
  const late = { id: 'late', from: 'ann', to: 'zoe', amount: '7' };
  let world, earlier, backup;

  before(async () => {
    world = await new SplitCluster(['h', 'p']).start();
    await openBooks(world);
    earlier = await backUp(world);
  });

  it('is of one global snapshot, though a transfer is pending there and has ended elsewhere', async () => {
    const cut = new Set([1, 2]);
    world.isMailCut = (from, to) => to === 0 && cut.has(from);
    await world.run(world.connect().transfer({ from: 'ian', to: 'ann', amount: '10' }));
    const taking = startBackup(world, { timeoutMs: 30_000 });
    const roundAt = (partition) => {
      const blocks = world.partitions[partition].blocksOf(0);
      return blocks.head(blocks.tip.height).header.exchange.round;
    };
    const round = roundAt(0);
    const hasBegun = () => [0, 1, 2].every((partition) => roundAt(partition) > round);
    while (!hasBegun()) await alongside(world, sleep(1));
    await world.run(world.connect().transfer(late));
    cut.delete(1);
    backup = await alongside(world, taking);
    cut.clear();

    const [first, , last] = backup.taken.map(({ snapshot }) => snapshot.exchange);
    assert.ok(first.heldKeys > 0 && first.posts[2].sent > last.posts[0].received);
    const { assets, partitions, globalTransactions } = await auditOfFile(
      backup.path,
      world.cluster,
    );
    assert.deepEqual([assets, globalTransactions], [BOOKS, 6]);
    assert.deepEqual(
      partitions.map(({ firstReplayed }) => firstReplayed),
      [1, 1, 1],
    );
  });

  it('takes only the right "log", as an audit of the nodes does', async () => {
    const signer = signerNumber(60);
    await assert.rejects(backUp(world, { signer }), failure('UNAUTHORIZED', /right "log"/));
    const grant = { key: toBytes(signer.publicKey), rights: Right.log, prefix: toBytes('') };
    await world.run(new Administration(world.sessions()).approve({ grant }));
    assert.deepEqual((await backUp(world, { signer })).notes, []);
    await world.run(world.connect().put('b', 'so that a new snapshot is needed'));
    const { assets, globalTransactions } = await audit(world, { signer });
    assert.deepEqual([assets, globalTransactions], [BOOKS, 8]);
  });

  it('is refused if its partitions are of different snapshots, or one is cut or out of place', async () => {
    const [old, records] = [earlier, backup].map(({ path }) => recordsOf(path));
    const [{ manifest }, ...rest] = records;
    const snapshots = manifest.snapshots.with(0, old[0].manifest.snapshots[0]);
    const ofOld = old.slice(1).filter(({ partition }) => partition === 0);
    const parts = [...ofOld, ...rest.filter(({ partition }) => partition > 0)];
    const mixed = [...parts.filter(({ rows }) => rows), ...parts.filter(({ rows }) => !rows)];
    const lastRows = records.findLastIndex(({ rows }) => rows);
    for (const [altered, message] of [
      [[{ manifest: { ...manifest, snapshots } }, ...mixed], /not at one global snapshot/],
      [[{ manifest: { ...manifest, snapshots: snapshots.slice(1) } }, ...rest], /each partition/],
      [records.filter(({ partition }) => partition !== 2), /lacks the rows of partition 2/],
      [records.toSpliced(1, 0, records[1]), /partition 0 of .* out of place/],
      [records.with(lastRows, { ...records[1], partition: 2 }), /partition 2 of .* is damaged/],
      [records.slice(0, -1), /partition 2 of .* cut short/],
      [[...records, records[1]], /more after its end/],
    ]) {
      const [path, folder] = [fileOf(altered), nodeFolder(world.cluster)];
      await assert.rejects(auditOfFile(path), failure('BAD_PROOF', message));
      await assert.rejects(restore(path, folder), failure('BAD_PROOF', message));
      assert.ok(!existsSync(join(folder, 'data')));
    }
  });

  it('is restored again after a crash at any step, and no node starts on half of it', async () => {
    const hook = new URL('die-at-sync.js', import.meta.url).href;
    const command = [process.execPath, '--import', hook, COMMAND];
    let halfDone;
    // Every other step: once the data is marked, within each partition, and around the cluster file.
    for (let step = 1; ; step += 2) {
      const folder = nodeFolder(world.cluster);
      const args = ['restore', backup.path, folder, '--new-genesis'];
      const { status, stderr } = await cli(args, { command, env: { DIE_AT_SYNC: `${step}` } });
      if (!existsSync(join(folder, 'data', 'restoring'))) {
        assert.ok(status === 0 || status === null, stderr);
        break;
      }
      if (halfDone === undefined && existsSync(join(folder, 'data', 'partition0', 'ledger')))
        halfDone = await cli(['node', folder]);
      const newGenesis = readClusterFile(join(folder, 'cluster.json')).id === world.cluster.id;
      const { cluster } = await restore(backup.path, folder, { newGenesis });
      assert.equal(cluster.predecessor.id, world.cluster.id);
      assert.deepEqual(readdirSync(join(folder, 'data')), [
        'partition0',
        'partition1',
        'partition2',
      ]);
    }
    assertFails(halfDone, 2, /a restore into .* was cut short; run "veridur restore" again/);
  });

  it('seeds every partition of a node, which rejoins and votes', async () => {
    const folder = nodeFolder(world.cluster, 3);
    assert.equal((await restore(backup.path, folder)).mustRejoin, true);
    for (const { nodes } of world.partitions) await nodes[3].stop();
    await loadNode(world, 3, folder);
    for (const each of world.partitions) await each.start(3);
    for (const each of world.partitions) await each.untilLogged(3, 'rejoined');
    for (const { nodes } of world.partitions) await nodes[2].stop();
    await world.run(world.connect().transfer({ from: 'ann', to: 'zoe', amount: '1' }));
  });

  it('needs no quorum while nothing is under way', async () => {
    await world.clock.pass(5000);
    for (const { nodes } of world.partitions) await nodes[3].stop();
    const { path, notes } = await backUp(world);
    assert.match(notes[1], /only 2 of 4 nodes of partition 1 answered/);
    assert.deepEqual((await auditOfFile(path)).assets, BOOKS);
  });

  it('is taken by a new cluster whose later partitions had gone further than the first', async () => {
    const uneven = await new SplitCluster(['m']).start();
    for (const value of ['1', '2', '3']) await uneven.run(uneven.connect().put('z', value));
    const { path } = await backUp(uneven);
    const { cluster } = await restore(path, nodeFolder(uneven.cluster, 0), { newGenesis: true });
    assert.equal((await restore(path, nodeFolder(cluster, 1))).cluster.id, cluster.id);
  });

  it('starts a new cluster that has nothing of what was pending, and goes on paying', async () => {
    const folders = [nodeFolder(world.cluster, 0)];
    const { cluster } = await restore(backup.path, folders[0], { newGenesis: true });
    await assert.rejects(
      restore(earlier.path, nodeFolder(cluster, 1)),
      /not the backup from which/,
    );
    for (const node of [1, 2])
      await restore(backup.path, (folders[node] = nodeFolder(cluster, node)));
    const next = new SplitCluster(cluster.file.partitions, { file: cluster.file });
    next.clock.leapMs = 600_000;
    for (const [node, folder] of folders.entries()) await loadNode(next, node, folder);
    await next.start();

    assert.deepEqual(await balancesIn(next), [110, -110, 0]);
    // The node that started empty is needed from here on.
    for (const each of next.partitions)
      await each.untilCertified(3, each.cluster.genesis.height + 1);
    for (const { nodes } of next.partitions) await nodes[2].stop();
    const db = next.connect();
    const paid = await next.run(db.transfer(late));
    const again = await next.run(
      db.transfer({ id: 'first', from: 'ian', to: 'ann', amount: '100' }),
    );
    assert.deepEqual([paid.duplicate, again.duplicate], [false, true]);
    assert.deepEqual(await balancesIn(next), [103, -110, 7]);
    const receipt = await paid.receipt();
    assert.deepEqual(verifyReceipt(receipt, cluster.file), await verify(receipt, cluster.file));

    for (const { assets, partitions } of [
      await audit(next),
      await auditOfFile((await backUp(next)).path, cluster),
    ])
      assert.deepEqual(
        [assets, partitions.map(({ firstReplayed }) => firstReplayed)],
        [BOOKS, [1, 1, 1]],
      );
    assert.deepEqual([...world.accused, ...next.accused], []);
  });
});

describe('the backup of partitions with members of their own', function () {
  this.timeout(120_000);
  const names = (...numbers) => numbers.map((number) => `node${number}`);
  let world, path;

  before(async () => {
    const partitions = [
      { from: '', members: names(1, 0) },
      { from: 'h', members: names(2, 1, 0), leader: 'node1' },
    ];
    const retention = { historyMsMin: 0, historyMsMax: 1000, oldPagesMax: 0, blocks: 1 };
    world = await new SplitCluster(partitions, {
      nodes: 3,
      retention,
      budgets: { unflushedBytes: 1 },
    }).start();
    await openBooks(world);
    const members = { add: [], replace: [], remove: [toBytes('node0')], partitions: 0b10 };
    await world.run(new Administration(world.sessions()).approve({ members }));
    await world.partitions[1].untilLogged(0, 'retired');
  });

  it("has receipts that carry their own partition's changes of members", async () => {
    const db = world.connect();
    for (const [key, count] of [
      ['a', 0],
      ['z', 1],
    ]) {
      const receipt = await (await world.run(db.put(key, ''))).receipt();
      assert.equal(receipt.proof.changes.length, count);
      const { file } = world.cluster;
      assert.deepEqual(verifyReceipt(receipt, file), await verify(receipt, file));
    }
  });

  it('is audited though one partition has pruned the ends of global transactions', async () => {
    const db = world.connect();
    world.clock.leapMs = 600_000;
    for (let count = 0; count < 40; count++) await world.run(db.put('k', `${count}`));
    await world.clock.pass(1500);
    await world.run(db.transfer({ from: 'ann', to: 'zoe', amount: '1' }));
    const firstBlockAt = (node) => world.partitions[1].blocksOf(node).tip.firstBlock;
    await world.clock.until(() => [1, 2].every((node) => firstBlockAt(node) > 1));

    ({ path } = await backUp(world));
    for (const { partitions, assets } of [await audit(world), await auditOfFile(path)]) {
      assert.deepEqual(
        partitions.map(({ firstBlock }) => firstBlock > 1),
        [false, true],
      );
      assert.deepEqual(assets, [{ asset: 'EUR', accounts: 3, issued: '100' }]);
    }
  });

  it('gives a node only its own partitions, and a new genesis the latest members of each', async () => {
    const folder = nodeFolder(world.cluster, 2);
    await assert.rejects(restore(path, folder), /a partition of 2 cannot order the return/);
    const { file } = (await restore(path, folder, { newGenesis: true })).cluster;
    assert.deepEqual(readdirSync(join(folder, 'data')), ['partition1']);
    const byName = (members) =>
      members.toSorted((one, other) => one.name.localeCompare(other.name));
    assert.deepEqual(
      [byName(file.members), file.partitions],
      [
        world.cluster.file.members,
        world.cluster.file.partitions.with(1, { from: 'h', members: names(2, 1), leader: 'node1' }),
      ],
    );
  });

  it('is not restored among new members who divide the keys otherwise', async () => {
    const choices = { newGenesis: true, cluster: join(nodeFolder(world.cluster), 'cluster.json') };
    await assert.rejects(
      restore(path, nodeFolder(), choices),
      failure('INVALID_INPUT', /make it with --split "h"/),
    );
  });
});
