import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { cpSync, existsSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from '../../dist/client/index.js';
import { openLevelStore } from '../../dist/node/storage/level-store.js';
import { DamageError } from '../../dist/node/storage/store.js';
import { startInProcess } from '../support/in-process-cluster.js';
import { temporaryFolder } from '../support/temporary-folder.js';
import { until } from '../support/until.js';

const changing = (change) => (file) => writeFileSync(file, change(readFileSync(file)));
const flipAt = (share) =>
  changing((bytes) =>
    bytes.map((byte, at) => (at === Math.floor(share * bytes.length) ? ~byte : byte)),
  );
const cutTail = changing((bytes) => bytes.subarray(0, Math.floor(0.9 * bytes.length)));
const fileIn = (folder, pattern) =>
  join(
    folder,
    readdirSync(folder).find((name) => pattern.test(name)),
  );

describe('a store with damaged files', () => {
  let sound;
  before(async () => {
    sound = temporaryFolder();
    // Opening turns the log into a table, so the store ends with one of each.
    for (const name of ['table', 'log']) {
      const store = await openLevelStore(sound);
      for (let record = 0; record < 12; record++)
        await store.write(new Map([[`${name}${record}`, randomBytes(10_000)]]));
      await store.close();
    }
  });

  async function readAll(folder) {
    const store = await openLevelStore(folder);
    return store.readAll().finally(() => store.close());
  }

  for (const [what, pattern, damage] of [
    ['the tail of its log cut off', /\.log$/, cutTail],
    ['a byte flipped amid its log', /\.log$/, flipAt(0.5)],
    ['a byte flipped in its last write', /\.log$/, flipAt(0.999)],
    ['its log deleted', /\.log$/, rmSync],
    ['a byte flipped in a table', /\.ldb$/, flipAt(0.5)],
    ['the tail of a table cut off', /\.ldb$/, cutTail],
    ['a table deleted', /\.ldb$/, rmSync],
    ['a byte flipped in its manifest', /^MANIFEST/, flipAt(0.5)],
    ['its manifest deleted', /^MANIFEST/, rmSync],
    ['the name of its manifest lost', /^CURRENT$/, rmSync],
  ]) {
    it(`is known as such with ${what}, and keeps its tables`, async () => {
      const folder = temporaryFolder();
      cpSync(sound, folder, { recursive: true });
      damage(fileIn(folder, pattern));
      const tables = readdirSync(folder).filter((name) => name.endsWith('.ldb'));
      await assert.rejects(readAll(folder), DamageError);
      assert.ok(tables.every((name) => existsSync(join(folder, name))));
    });
  }

  it('opens whole if only its count of writes is lost, or a write never finished', async () => {
    for (const [pattern, damage] of [
      [/^WRITES$/, rmSync],
      [/^WRITES$/, flipAt(0)],
      [/\.log$/, changing((bytes) => Buffer.concat([bytes, bytes.subarray(0, 100)]))],
    ]) {
      const folder = temporaryFolder();
      cpSync(sound, folder, { recursive: true });
      damage(fileIn(folder, pattern));
      assert.equal((await readAll(folder)).size, 24);
    }
  });
});

describe('a node with damaged files', () => {
  let running, db;
  after(async () => {
    await db?.close();
    await running?.stop();
  });

  it('sets them aside and rebuilds; a second time, only when told to', async () => {
    running = await startInProcess(() => ({}));
    db = await connect({ dir: running.dir, node: 'node0' });
    const folder = join(running.dir, 'node3', 'data', 'partition0');
    const { height } = await db.put('before', 'kept');
    const tear = async (...stores) => {
      await until(
        () =>
          running.nodes[3].state.height >= height && running.nodes[3].state.activity === 'voting',
      );
      await running.nodes[3].stop();
      for (const store of stores) rmSync(fileIn(join(folder, store), /\.log$/));
    };

    await tear('consensus', 'ledger');
    await running.start(3);
    await tear('ledger');
    assert.equal(readdirSync(folder).filter((name) => name.includes('.damaged-')).length, 2);
    await assert.rejects(running.start(3), { reason: 'again' });

    await running.start(3, { rejoin: true });
    await until(() => running.nodes[3].state.height >= height);
    assert.equal(readdirSync(folder).filter((name) => name.includes('.damaged-')).length, 3);
  });
});
