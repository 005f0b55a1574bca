import assert from 'node:assert/strict';
import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { openLevelStore } from '../../dist/node/storage/level-store.js';
import { MemoryCluster } from '../support/memory/cluster.js';
import { temporaryFolder } from '../support/temporary-folder.js';

const CLEAR_REFUSAL = /(is damaged|cannot read) .*; .*check .*disk$/;
const KEYS = Array.from({ length: 12 }, (_, index) => `key${index}`);
/** A dozen of these fill several of the blocks into which LevelDB cuts its log. */
const valueOf = (key) => key.repeat(2000);

const cutTail = (bytes) => bytes.subarray(0, Math.floor(0.9 * bytes.length));
const flipMiddle = (bytes) => bytes.map((byte, at) => (at === bytes.length >>> 1 ? ~byte : byte));

async function startOnDisk(world, folder) {
  for (const name of ['consensus', 'ledger']) {
    const store = await openLevelStore(join(folder, name));
    const write = (changes) => world.clock.standStillFor(store.write(changes));
    world.stores[3][name] = { ...store, write };
  }
  await world.start(3);
}

/** Resolves to the reason why node 3 will not run, or else checks that it is whole again. */
async function refusalOrRepair(world, folder, db) {
  try {
    await startOnDisk(world, folder);
  } catch (error) {
    return error;
  }
  return Promise.race([world.nodes[3].failed, requireWhole(world, db)]);
}

async function requireWhole(world, db) {
  await world.nodes[2].stop();
  const { height } = await world.run(db.put('needs', 'node3'));
  await world.untilCertified(3, height);
  for (const member of [0, 1]) await world.nodes[member].stop();
  const values = await world.run(world.connect({ node: 3 }).read((tx) => tx.getMany(KEYS)));
  assert.deepEqual(values, KEYS.map(valueOf));
}

describe('a node that restarts on damaged files', () => {
  let world;
  afterEach(async () => {
    for (const node of world.nodes) await node.stop();
    for (const store of Object.values(world.stores[3])) await store.close();
  });

  for (const [what, store, ending, damage, outcome] of [
    ['the tail of the ledger log cut off', 'ledger', '.log', cutTail, 'recovers'],
    ['the tail of the consensus log cut off', 'consensus', '.log', cutTail, 'recovers'],
    ['a byte flipped amid the ledger log', 'ledger', '.log', flipMiddle, 'refuses'],
    ['a byte flipped amid the consensus log', 'consensus', '.log', flipMiddle, 'refuses'],
    // The byte may belong to a record that is no longer needed.
    ['a byte flipped in a consensus table', 'consensus', '.ldb', flipMiddle, 'refuses or recovers'],
    ['a byte flipped in a ledger table', 'ledger', '.ldb', flipMiddle, 'refuses or recovers'],
    ['the tail of a ledger table cut off', 'ledger', '.ldb', cutTail, 'refuses'],
  ]) {
    it(`${outcome} with ${what}`, async () => {
      const folder = temporaryFolder();
      world = await new MemoryCluster().start(0, 1, 2);
      await startOnDisk(world, folder);
      const db = world.connect();
      for (const key of KEYS) await world.run(db.put(key, valueOf(key)));
      await world.untilCertified(3, KEYS.length);
      await world.nodes[3].stop();

      const path = join(folder, store);
      // Opening turns the log into a table.
      if (ending === '.ldb') await (await openLevelStore(path)).close();
      const file = join(
        path,
        readdirSync(path).find((name) => name.endsWith(ending)),
      );
      writeFileSync(file, damage(readFileSync(file)));

      const refusal = await refusalOrRepair(world, folder, db);
      assert.ok(outcome.includes(refusal === undefined ? 'recovers' : 'refuses'), refusal);
      if (refusal !== undefined) assert.match(refusal.message, CLEAR_REFUSAL);
      assert.deepEqual(world.accused, []);
    });
  }
});
