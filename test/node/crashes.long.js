import assert from 'node:assert/strict';
import { join } from 'node:path';
import { readClusterFile, readKeyFile } from '../../dist/client/files.js';
import { errorWith } from '../client/assertions.js';
import { startCluster } from '../support/cluster.js';
import { untilCaughtUp } from '../support/heights.js';
import { rawClient } from '../support/raw-client.js';

const NAMES = ['node0', 'node1', 'node2', 'node3'];

describe('nodes that die, on real processes', () => {
  let running;
  afterEach(() => running?.stop());

  it('with three of four dead, the last serves verified reads, and no write succeeds', async () => {
    running = await startCluster();
    const writer = await running.connect({ timeoutMs: 30_000 });
    const { height, cursor } = await writer.put('kept', 'safe');
    await untilCaughtUp(writer, ['node3'], height);
    for (const name of ['node0', 'node1', 'node2']) await running.cluster.kill(name);

    const reader = await running.connect({ node: 'node0', seen: cursor, timeoutMs: 30_000 });
    assert.deepEqual(await reader.read((tx) => tx.getMany(['kept', 'lost'])), ['safe', undefined]);

    const hasty = await running.connect({ node: 'node3', timeoutMs: 1500 });
    const [write, strictRead] = await Promise.allSettled([
      hasty.put('lost', 'x'),
      hasty.get('kept', { freshness: 'strict' }),
    ]);
    assert.match(write.reason.code, /^(OUTCOME_UNKNOWN|UNAVAILABLE)$/);
    if (write.reason.code === 'OUTCOME_UNKNOWN') assert.match(write.reason.id, /^[0-9a-f]{80}$/);
    errorWith('UNAVAILABLE')(strictRead.reason);
    assert.equal(await reader.get('lost'), undefined);
  });

  it('a node that was down catches up by certified blocks, and then votes', async () => {
    running = await startCluster();
    const db = await running.connect({ timeoutMs: 30_000 });
    await running.cluster.kill('node3');
    let last;
    for (let block = 0; block < 50; block++) last = await db.put(`key${block}`, `value${block}`);

    await running.cluster.restart('node3');
    await untilCaughtUp(db, ['node3'], last.height);
    await running.cluster.kill('node0');

    assert.equal((await db.put('needs', 'node3')).version, 51);
  });

  it('after all are killed under load, every acknowledged commit is there, once', async () => {
    running = await startCluster();
    const cluster = readClusterFile(join(running.dir, 'cluster.json'));
    const raw = await rawClient(cluster, readKeyFile(join(running.dir, 'client.key')));
    const db = await running.connect({ timeoutMs: 50_000 });
    try {
      const blind = raw.sign({ writes: [{ key: '\x01blind', value: 'first' }] });
      const firstOutcome = await raw.submit(1, blind);
      await db.put('blind', 'second');

      const rounds = 12;
      let crash;
      const count = async (key) => {
        for (let round = 0; round < rounds; round++) {
          if (key === 'c0' && round === rounds / 2) {
            crash = Promise.all(NAMES.map((name) => running.cluster.kill(name))).then(() =>
              Promise.all(NAMES.map((name) => running.cluster.restart(name))),
            );
          }
          await db.transact(async (tx) =>
            tx.put(key, String(Number((await tx.get(key)) ?? 0) + 1)),
          );
        }
      };
      const keys = Array.from({ length: 8 }, (_, index) => `c${index}`);
      await Promise.all(keys.map(count));
      await crash;

      assert.deepEqual(
        await db.read((tx) => tx.getMany(keys)),
        keys.map(() => String(rounds)),
      );
      for (const member of [0, 1, 2, 3])
        assert.deepEqual(await raw.submit(member, blind), firstOutcome);
      assert.equal(await db.get('blind', { freshness: 'strict' }), 'second');
    } finally {
      await raw.close();
    }
  });

  it('a cluster of one commits, and keeps its data through a kill', async () => {
    running = await startCluster({ nodes: 1 });
    const db = await running.connect({ timeoutMs: 30_000 });
    await db.put('alone', 'yes');
    // This orders a block with no writes, whose record of them is empty.
    await db.get('alone', { freshness: 'strict' });
    await running.cluster.kill('node0');
    await running.cluster.restart('node0');

    assert.equal(await db.get('alone'), 'yes');
    assert.equal((await db.put('alone', 'still')).version, 2);
  });
});
