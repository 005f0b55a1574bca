import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { DEFAULT_TUNING } from '../../../dist/bft-broadcast/settings.js';
import { openLevelStore } from '../../../dist/node/storage/level-store.js';
import { MemoryCluster } from '../../support/memory/cluster.js';
import { resend, signedWrites } from '../../support/memory/resend.js';
import { temporaryFolder } from '../../support/temporary-folder.js';
import { put } from '../fixtures.js';

const MINUTE_MS = 60_000;
const DAY_MS = 24 * 60 * MINUTE_MS;
/** Every block is flushed to pages, so that every snapshot can go by itself. */
const budgets = { unflushedBytes: 1 };

describe('pruning', () => {
  let world, db;
  async function begin(retention, ...members) {
    world = await new MemoryCluster({ budgets, retention }).start(...members);
    db = world.connect();
  }
  async function write(count, value = 'v') {
    for (let block = 0; block < count; block++) await world.run(db.put('key', value));
  }
  /** Lets the time pass, makes a block that says so, and gives the pruner its turn. */
  async function age(delayMs, blocks = 1) {
    world.leap(delayMs);
    await write(blocks);
    await world.clock.pass(2500);
  }
  const bounds = (member = 0) => [
    world.nodes[member].state.firstSnapshot,
    world.nodes[member].state.firstBlock,
  ];

  it('by default keeps every block, and a snapshot for a day after the next block; then reading it is PRUNED', async () => {
    await begin({});
    await write(1, 'old');
    const tx = db.begin();
    await world.run(tx.get('other'));
    await age(30 * DAY_MS);
    await age(DAY_MS - MINUTE_MS);
    assert.equal(await world.run(tx.get('key')), 'old');

    await age(MINUTE_MS);
    assert.deepEqual(bounds(), [2, 1]);
    await assert.rejects(world.run(tx.get('third')), { code: 'PRUNED' });
  });

  it('shortens that day when old pages pile up, but not below ten minutes', async () => {
    await begin({ oldPagesMax: 3 });
    await write(10);
    await age(9 * MINUTE_MS);
    assert.deepEqual(bounds(), [0, 1]);
    await age(MINUTE_MS);
    assert.deepEqual(bounds(), [9, 1]);
  });

  it('still lets a client read a snapshot that one node has kept', async () => {
    await begin({ historyMsMax: 0 }, 0, 1, 2);
    world.settings = { budgets };
    await world.start(3);
    await write(1, 'old');
    const tx = db.begin();
    await world.run(tx.get('other'));
    await write(1);
    await age(11 * MINUTE_MS);
    assert.deepEqual(
      [bounds(0), bounds(3)],
      [
        [2, 1],
        [0, 1],
      ],
    );
    assert.equal(await world.run(tx.get('key')), 'old');
  });

  it('keeps the blocks that were asked for, and those that its first snapshot needs', async () => {
    await begin({ historyMsMax: 0, blocks: 50 }, 0, 1);
    world.settings = { budgets, retention: { historyMsMax: 0, blocks: 0 } };
    await world.start(2, 3);
    await write(20);
    await age(3 * MINUTE_MS, 10);
    await age(3 * MINUTE_MS, 30);
    await age(11 * MINUTE_MS);
    assert.deepEqual(
      [bounds(0), bounds(3)],
      [
        [60, 12],
        [60, 60 - DEFAULT_TUNING.window],
      ],
    );
    const heads = [...world.stores[0].ledger.records.keys()].filter((key) => /^[HBOWC]/.test(key));
    assert.equal(heads.length, 5 * 50);
  });

  it('never lets a transaction run again, and brings back a node whose next block is gone', async () => {
    await begin({ historyMsMax: 0, blocks: 0 });
    const submission = signedWrites(put('key', 'first'));
    assert.equal(await resend(world, 0, submission), 1);
    await world.untilCertified(3, 1);
    await world.nodes[3].stop();
    await write(5);
    await age(3 * MINUTE_MS, 40);
    await age(11 * MINUTE_MS);
    assert.ok(bounds()[1] > 2);

    await world.start(3);
    await world.untilLogged(3, 'transfer-finished');
    await world.requireVoter(3);
    for (const member of [0, 3]) assert.equal(await resend(world, member, submission), 'untimely');
    assert.equal(await world.run(db.get('key')), 'v');
  });

  it('frees the disk of a quiet node', async () => {
    await begin({ historyMsMax: 0, blocks: 0 }, 0, 1, 2);
    const folder = temporaryFolder();
    const store = await openLevelStore(folder);
    const waited =
      (name) =>
      (...args) =>
        world.clock.standStillFor(store[name](...args));
    world.stores[3].ledger = {
      ...store,
      write: waited('write'),
      keys: waited('keys'),
      compact: waited('compact'),
    };
    await world.start(3);
    const bytesUsed = () =>
      readdirSync(folder).reduce(
        (sum, name) => sum + (statSync(join(folder, name), { throwIfNoEntry: false })?.size ?? 0),
        0,
      );

    await write(10, randomBytes(400_000));
    await age(3 * MINUTE_MS, 40);
    const bytesBefore = bytesUsed();
    await age(11 * MINUTE_MS);
    await world.clock.pass(30_000);
    await world.nodes[3].stop();
    assert.ok(
      bytesBefore > 10_000_000 && bytesUsed() < bytesBefore / 10,
      `${bytesBefore} bytes became ${bytesUsed()}`,
    );
  });
});
