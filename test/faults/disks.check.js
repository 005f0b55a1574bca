import assert from 'node:assert/strict';
import { readFileSync, readdirSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toBytes } from '../../dist/crypto/bytes.js';
import { verifyWholeBlock } from '../../dist/node/archive/whole-block.js';
import { openLevelStore } from '../../dist/node/storage/level-store.js';
import { Book } from './rig/book.js';
import { NAMES, Rig, TEST_TIMEOUT_MS, eventually, othersThan } from './rig/rig.js';

const VICTIM = 'node3';
const STORES = ['ledger', 'consensus'];
const rebuilding = (store) => new RegExp(`${store} is damaged .*rebuilding it`);

const filesIn = (folder, ending) =>
  readdirSync(folder)
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name));
const largestIn = (folder, ending) =>
  filesIn(folder, ending).sort((first, second) => statSync(second).size - statSync(first).size)[0];

/** Returns false if `find` gives no place in the file's bytes. */
function flipByte(file, find) {
  const bytes = readFileSync(file);
  const at = find(bytes);
  if (at < 0) return false;
  bytes[at] ^= 0xff;
  writeFileSync(file, bytes);
  return true;
}

/** Opening a store turns its log into a table. */
async function tabulate(folder) {
  await (await openLevelStore(folder)).close();
}

async function flipInTables(folder, find) {
  await tabulate(folder);
  const flipped = filesIn(folder, '.ldb').filter((file) => flipByte(file, find));
  assert.notDeepEqual(flipped, [], 'no table has the bytes');
}

describe('a node with a damaged disk', function () {
  this.timeout(TEST_TIMEOUT_MS);
  let rig, book, db, oldValue, newValue;
  const storePath = (store = '') => rig.path(VICTIM, 'data', 'partition0', store);

  before(async () => {
    rig = await Rig.create();
    book = new Book(rig);
    for (const name of NAMES) rig.start(name);
    await rig.untilVoting(NAMES);
    db = await rig.connect({ node: VICTIM });
    oldValue = await book.write(db, { valueBytes: 1000 });
    // Enough that a node which has lost its ledger fetches a snapshot, and then the older blocks.
    await book.writeBlocks(db, 150, { rows: 10 });
  });
  beforeEach(async () => {
    // These fill several of the blocks into which LevelDB cuts its log.
    await book.writeBlocks(db, 5, { valueBytes: 20_000 });
    newValue = await book.write(db, { valueBytes: 1000 });
    await rig.untilVoting(NAMES, book.height);
    await rig.kill(VICTIM);
    // As an operator may. The node counts its repairs by them.
    for (const name of readdirSync(storePath()).filter((each) => each.includes('.damaged-')))
      rmSync(storePath(name), { recursive: true });
  });
  afterEach(function () {
    rig.explain(this.currentTest);
  });
  after(() => rig.stop());

  /** Reads from the node all through `work`. A read that does not verify fails the test. */
  async function readDuring(work) {
    let isOver = false;
    const keepReading = async () => {
      while (!isOver) await rig.probe.rows(VICTIM, 0, 20).next();
    };
    await Promise.all([keepReading(), work().finally(() => (isOver = true))]);
  }

  async function assertRecovers({ flags, logs } = {}) {
    rig.start(VICTIM, flags);
    await readDuring(async () => {
      if (logs) await rig.untilLogged(VICTIM, logs);
      await rig.untilVoting([VICTIM], book.height);
    });
    const hasAll = async () => (await rig.probe.holdings(VICTIM)).firstBlock === 1;
    await eventually(hasAll, 'every block to be back');
    for (let start = 1; start <= book.height;) {
      const request = { archive: { blocks: { start, end: book.height } } };
      const { blocks } = (await rig.probe.ask(VICTIM, request)).archive;
      assert.notEqual(blocks.length, 0, `block ${start} is missing`);
      for (const block of blocks) verifyWholeBlock(rig.cluster, start++, block);
    }
    for (const name of othersThan(VICTIM))
      assert.doesNotMatch(rig.runs[name].stderr, /false piece/);
    rig.start(await book.assertVoteCounts(db, VICTIM));
    await rig.untilVoting(NAMES, book.height);
  }

  for (const store of STORES) {
    /** Bytes of a record that the node cannot do without: the last block's writes, or the label. */
    const inUse = (bytes) =>
      bytes.lastIndexOf(store === 'ledger' ? newValue.slice(500, 516) : toBytes(rig.cluster.id));
    const damages = {
      "its log's tail cut off": (folder) => {
        const log = largestIn(folder, '.log');
        truncateSync(log, Math.floor(0.9 * statSync(log).size));
      },
      'a byte flipped amid its log': (folder) =>
        flipByte(largestIn(folder, '.log'), (bytes) => bytes.length >>> 1),
      'a byte flipped in a table': (folder) => flipInTables(folder, inUse),
      'a table deleted': async (folder) => {
        await tabulate(folder);
        rmSync(largestIn(folder, '.ldb'));
      },
      'CURRENT deleted': (folder) => rmSync(join(folder, 'CURRENT')),
    };
    for (const [what, damage] of Object.entries(damages)) {
      it(`rebuilds a ${store} store with ${what}`, async () => {
        await damage(storePath(store));
        await assertRecovers({ logs: rebuilding(store) });
      });
    }

    it(`rebuilds a ${store} store that was deleted`, async () => {
      rmSync(storePath(store), { recursive: true });
      await assertRecovers({ logs: store === 'consensus' ? /rejoined/ : undefined });
    });

    it(`stops at a second damage to its ${store} store, and --rejoin mends it`, async () => {
      rmSync(join(storePath(store), 'CURRENT'));
      await assertRecovers({ logs: rebuilding(store) });
      await rig.kill(VICTIM);
      rmSync(join(storePath(store), 'CURRENT'));
      const { status, stderr } = await rig.start(VICTIM).ended;
      assert.notEqual(status, 0);
      assert.ok(stderr.includes(`veridur node ${rig.path(VICTIM)} --rejoin`), stderr);
      await assertRecovers({ flags: ['--rejoin'], logs: /rejoined/ });
    });
  }

  it('rebuilds all of data/', async () => {
    rmSync(rig.path(VICTIM, 'data'), { recursive: true });
    await assertRecovers({ logs: /rejoined/ });
  });

  it('finds by its scrub the damage in an old block that nobody reads', async () => {
    // Only in the batch does the value follow its tag and length. Elsewhere it follows its salt.
    const inBatch = Buffer.concat([
      Uint8Array.of(0x12, 0xe8, 0x07),
      Buffer.from(oldValue.slice(0, 8)),
    ]);
    await flipInTables(storePath('ledger'), (bytes) => bytes.indexOf(inBatch));
    rig.startTuned(VICTIM, { scrubPace: { startMs: TEST_TIMEOUT_MS } });
    await book.write(db);
    await book.assertHeldBy(VICTIM);
    await rig.kill(VICTIM);
    assert.doesNotMatch(rig.runs[VICTIM].stderr, /damaged/);

    await assertRecovers({ logs: rebuilding('ledger') });
  });
});
