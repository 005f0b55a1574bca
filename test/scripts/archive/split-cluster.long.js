import assert from 'node:assert/strict';
import { copyFileSync, readFileSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { verify } from '../../../dist/client/index.js';
import { LocalCluster } from '../../../dist/scripts/local-cluster/local-cluster.js';
import { cli, jsonLines } from '../../support/cli.js';
import { startCluster } from '../../support/cluster.js';
import { until } from '../../support/until.js';

const CALL_MS = 60_000;

describe('the backup of a process with two partitions', function () {
  this.timeout(3 * CALL_MS);
  // Each test starts from where the one before left the cluster.
  this.bail(true);
  let local, successor, path, paidBefore;
  const run = async (...args) => {
    const result = await cli([...args, '--dir', local.dir, '--timeout', `${CALL_MS}ms`]);
    assert.equal(result.status, 0, result.stderr);
    return result;
  };
  const json = async (...args) => jsonLines(await run(...args, '--json'));
  const pay = (db, number) =>
    db.transfer({ id: `${number}`, from: 'mint', to: 'ann', amount: '1' });

  before(async () => {
    // Each partition of each node is a thread to start. Several nodes are restored in memory.
    local = await startCluster({ nodes: 1, splits: ['h'] });
    path = join(local.dir, 'backup');
  });
  after(async () => {
    await successor?.stop();
    await local?.stop();
  });

  it('is taken and audited while money crosses between them', async () => {
    const db = await local.connect({ timeoutMs: CALL_MS });
    await db.createAsset('EUR', { decimals: 0 });
    for (const name of ['ann', 'mint'])
      await db.openAccount(name, { asset: 'EUR', overdraft: name === 'mint' });
    let [sent, paid, isPaying] = [0, 0, true];
    const payers = [0, 1].map(async () => {
      for (; isPaying && sent < 2000; paid++) await pay(db, sent++);
    });
    let taken, live;
    try {
      await until(() => paid >= 4, 'some payments', CALL_MS);
      paidBefore = paid;
      [[taken], [live]] = await Promise.all([json('backup', path, '--fresh'), json('audit')]);
    } finally {
      isPaying = false;
      await Promise.all(payers);
      await db.close();
    }
    assert.deepEqual(
      [live.complete, live.partitions.length, taken.partitions.length],
      [true, 2, 2],
    );

    const [{ stdout }, [ann]] = await Promise.all([
      run('audit', path),
      json('balance', 'ann', 'mint', '--at', taken.cursor),
    ]);
    assert.ok(Number(ann.balance) >= paidBefore);
    paidBefore = Number(ann.balance);
    assert.match(stdout, /partition 1:\n.*\n {2}blocks 1 to \d+: replayed/);
    assert.match(
      stdout,
      new RegExp(`^${paidBefore + 3} global transactions.*\n.* ${paidBefore} issued`, 'm'),
    );
  });

  it('starts a new cluster, which goes on paying and proves it', async () => {
    await local.cluster.stop();
    const folder = join(local.dir, 'node0');
    rmSync(join(folder, 'data'), { recursive: true });
    const { stdout } = await cli(['restore', path, folder, '--new-genesis']);
    assert.match(stdout, /^restored node0 .*: 2 partitions\npartition 0: height/);
    assert.deepEqual(readdirSync(join(folder, 'data')), ['partition0', 'partition1']);
    copyFileSync(join(folder, 'cluster.json'), join(local.dir, 'cluster.json'));
    successor = await LocalCluster.start(local.dir, {
      byzantine: new Map(),
      onLog: () => undefined,
    });

    const [receipt, proof] = ['receipt.json', 'proof.json'].map((name) => join(local.dir, name));
    const rows = join(local.dir, 'rows.json');
    const db = await local.connect({ timeoutMs: CALL_MS });
    await db.transact((tx) => ['a', 'y', 'z'].forEach((key) => tx.put(key, key)));
    const scanned = await json('scan', '--reverse', '--limit', '2', '--fresh', '--proof', rows);
    const proved = await verify(readFileSync(rows), join(local.dir, 'cluster.json'));
    assert.deepEqual(
      [scanned.toReversed(), proved.rows].map((all) => all.map(({ key }) => key).join()),
      ['y,z', 'y,z'],
    );

    await run('transfer', 'ann', 'mint', '1', '--receipt', receipt);
    const balances = await json('balance', 'ann', 'mint', '--proof', proof);
    assert.deepEqual(
      balances.map(({ balance }) => Number(balance)),
      [paidBefore - 1, 1 - paidBefore],
    );
    const [paid, held, [audited]] = await Promise.all([
      run('verify', receipt),
      run('verify', proof),
      json('audit'),
    ]);
    assert.match(paid.stdout, /in each of the partitions 0, 1/);
    assert.match(held.stdout, /at one global snapshot of 2 partitions/);
    assert.deepEqual([audited.complete, audited.assets[0].issued], [true, `${paidBefore - 1}`]);
  });
});
