import assert from 'node:assert/strict';
import fc from 'fast-check';
import { verifyScan } from '../../../dist/client/protocol/read-proof.js';
import { toBytes, toByteString } from '../../../dist/crypto/bytes.js';
import { Flush, Page } from '../../../dist/node/storage/generated/storage.js';
import { stateKeys } from '../../../dist/node/storage/keys.js';
import { openLevelStore } from '../../../dist/node/storage/level-store.js';
import { DamageError } from '../../../dist/node/storage/store.js';
import { awkwardKeys, checkProperty } from '../../support/properties.js';
import { temporaryFolder } from '../../support/temporary-folder.js';
import { memoryStore, openChain, put, signed } from '../fixtures.js';

const Key = stateKeys(0);
/** The letter that says what kind of record a key is for. */
const kindOf = (key) => (key.startsWith('S') ? key[9] : key[0]);
const NO_CACHES = { pageCacheBytes: 1, recentStatesBytes: 4, rebuiltStatesBytes: 1 };

/** All rows at a header's height, through the same proofs that a client checks. */
function rowsAt(chain, header) {
  const rows = [];
  for (let gte = '\x01'; ; gte = `${rows.at(-1).key}\0`) {
    const scan = { gte, lt: '\x02', reverse: false, limit: 1000 };
    const wireScan = { ...scan, gte: toBytes(gte), lt: toBytes(scan.lt) };
    const page = verifyScan(
      header,
      scan,
      chain.read({ height: header.height, exact: true, keys: [], scan: wireScan }),
    );
    rows.push(...page.rows);
    if (page.isComplete) return rows.map(({ key, value }) => [key.slice(1), value]);
  }
}

const sorted = (entries) => [...entries].sort(([first], [second]) => (first < second ? -1 : 1));
const submissionOf = (changes) =>
  signed([{ writes: sorted(changes).map(([key, value]) => put(key, value)) }]);

/** The store keys of the pages and values that a flush reaches. */
function reachableFrom({ records }, { root }) {
  const keys = [];
  for (const links = root ? [root] : []; links.length > 0;) {
    const key = Key.page(links.pop().page);
    const page = Page.decode(records.get(key));
    // Pages are written by hand, and must be what the schema says.
    assert.equal(Buffer.compare(Page.encode(page), records.get(key)), 0);
    links.push(...page.links);
    const large = page.leaves.filter(({ value }) => value === undefined);
    keys.push(key, ...large.map((leaf) => Key.value({ ...leaf, key: toByteString(leaf.key) })));
  }
  return keys;
}

describe('the state on disk', () => {
  const values = fc.option(fc.constantFrom('', 'small', 'large'.repeat(40)), {
    nil: undefined,
    freq: 3,
  });
  const changes = fc.array(fc.tuple(awkwardKeys(1), values), {
    minLength: 1,
    maxLength: 80,
    size: 'max',
  });
  const blocks = fc.array(fc.record({ changes, restarts: fc.boolean() }), {
    minLength: 1,
    maxLength: 10,
    size: 'max',
  });

  it('equals a plain model at every height, across flushes and restarts, and lists what it supersedes', async () => {
    await checkProperty(
      fc.asyncProperty(blocks, fc.constantFrom(1, 100_000), async (script, unflushedBytes) => {
        const store = memoryStore();
        const budgets = { ...NO_CACHES, unflushedBytes };
        let opened = openChain(store, budgets);
        const model = new Map();
        const history = [];
        for (const block of script) {
          for (const [key, value] of block.changes) {
            if (value === undefined) model.delete(key);
            else model.set(key, value);
          }
          history.push([
            opened.execute([submissionOf(new Map(block.changes))]).header,
            sorted(model),
          ]);
          await opened.durable();
          if (block.restarts) opened = openChain(store, budgets);
        }
        for (const [header, expected] of history)
          assert.deepEqual(rowsAt(opened.chain, header), expected);

        let needed = [];
        for (const [{ height }] of history) {
          if (!store.records.has(Key.flush(height))) continue;
          const flush = Flush.decode(store.records.get(Key.flush(height)));
          const neededNow = reachableFrom(store, flush);
          const dropped = needed.filter((key) => !neededNow.includes(key));
          assert.deepEqual(flush.superseded.map(toByteString).sort(), dropped.sort());
          needed = neededNow;
        }
      }),
      25,
    );
  });

  it('holds a state far larger than its cache in Level, in few pages, and after a restart', async () => {
    const path = temporaryFolder();
    const budgets = { pageCacheBytes: 100_000, unflushedBytes: 3_000_000 };
    let store = await openLevelStore(path);
    let opened = openChain(store, budgets);
    const model = new Map();
    let header;
    for (let block = 0; block < 10; block++) {
      const entries = Array.from({ length: 2000 }, (_, row) => [
        `key${((block * 2000 + row) * 7919) % 20_011}`,
        `${block}`,
      ]);
      for (const [key, value] of entries) model.set(key, value);
      ({ header } = opened.execute([submissionOf(entries)]));
    }
    await opened.journal.close({ isClean: true });

    store = await openLevelStore(path);
    let pagesRead = 0;
    const get = (key) => {
      if (kindOf(key) === 'P') pagesRead++;
      return store.get(key);
    };
    opened = openChain({ ...store, get }, budgets);
    opened.chain.read({ height: header.height, exact: true, keys: [toBytes('\x01key7919')] });
    assert.ok(pagesRead >= 2 && pagesRead <= 5, `a start and one read took ${pagesRead} pages`);
    assert.deepEqual(rowsAt(opened.chain, header), sorted(model));
    assert.ok(pagesRead < model.size / 5, `a scan took ${pagesRead} pages`);
    await store.close();
  });

  it('stores a tree thousands of branches deep', async () => {
    const store = memoryStore();
    const entries = Array.from({ length: 512 * 8 }, (_, bit) => {
      const key = '\0'.repeat(bit >>> 3) + String.fromCharCode(0x80 >>> (bit & 7));
      return [key, ''];
    });
    const opened = openChain(store, { unflushedBytes: 1 });
    const { header } = opened.execute([submissionOf(entries)]);
    await opened.durable();
    assert.deepEqual(rowsAt(openChain(store).chain, header), sorted(entries));
  });

  for (const [kind, unflushedBytes] of [
    ['P', 1],
    ['V', 1],
    ['W', 2 ** 30],
    ['O', 1],
  ]) {
    it(`serves nothing from a damaged ${kind} record`, async () => {
      const store = memoryStore();
      const opened = openChain(store, { unflushedBytes });
      const { header } = opened.execute([
        submissionOf([
          ['a', 'large'.repeat(40)],
          ['b', 'small'],
        ]),
      ]);
      await opened.durable();
      const [, record] = [...store.records].find(([key]) => kindOf(key) === kind);
      record[record.length - 3] ^= 1;

      assert.throws(() => rowsAt(openChain(store).chain, header), DamageError);
    });
  }
});

describe('a link that names the wrong page', () => {
  it('is damage, even when that page is in the cache', async () => {
    const store = memoryStore();
    const { execute, durable } = openChain(store, { unflushedBytes: 1 });
    const changes = Array.from({ length: 48 }, (_, index) => [`key${index}`, 'value']);
    const { header } = execute([submissionOf(changes)]);
    await durable();
    const rootKey = Key.page(Flush.decode(store.records.get(Key.flush(1))).root.page);
    const root = Page.decode(store.records.get(rootKey));
    root.links[1].page = root.links[0].page;
    store.records.set(rootKey, Page.encode(root));
    assert.throws(() => rowsAt(openChain(store).chain, header), DamageError);
  });
});
