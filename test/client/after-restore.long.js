import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { copyFile } from 'node:fs/promises';
import { join } from 'node:path';
import { LocalCluster } from '../../dist/scripts/local-cluster/local-cluster.js';
import { cli } from '../support/cli.js';
import { startCluster } from '../support/cluster.js';
import { collect } from './shared-cluster.js';

describe('the SDK, on a cluster that was restored under a new genesis', () => {
  let first, restored;
  after(async () => {
    await restored?.stop();
    await first?.stop();
  });

  it("follows histories, watches, log proofs and outcomes into the backup's blocks", async () => {
    first = await startCluster({ nodes: 1 });
    const { dir } = first;
    const [folder, backup] = [join(dir, 'node0'), join(dir, 'ledger.backup')];
    const veridur = async (...words) => {
      const { status, stderr } = await cli(words, { cwd: dir });
      assert.equal(status, 0, stderr);
    };
    const before = await first.connect({ timeoutMs: 45_000 });
    const old = await before.put('a', '1');
    await before.put('b', '2');
    await veridur('backup', backup, '--dir', dir, '--timeout', '45s');
    await first.cluster.stop();
    rmSync(join(folder, 'data'), { recursive: true });
    await veridur('restore', backup, folder, '--new-genesis');
    await copyFile(join(folder, 'cluster.json'), join(dir, 'cluster.json'));
    restored = await LocalCluster.start(dir, { byzantine: new Map(), onLog() {} });

    const accused = [];
    const db = await first.connect({
      timeoutMs: 45_000,
      onMisbehaviour: (lie) => accused.push(lie),
    });
    const history = async () => (await collect(db.history('a'))).map(({ value }) => value);
    assert.deepEqual([await history(), await db.get('b', { proof: 'log' })], [['1'], '2']);
    assert.equal((await db.outcome(old.id)).outcome, 'committed');
    await db.put('a', '3');
    assert.deepEqual(await history(), ['1', '3']);
    assert.equal((await db.watch({ from: old.cursor }).next()).value.key, 'b');
    assert.deepEqual(accused, []);
  });
});
