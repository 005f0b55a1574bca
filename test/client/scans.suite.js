import assert from 'node:assert/strict';
import fc from 'fast-check';
import { awkwardKeys, checkProperty } from '../support/properties.js';
import { errorWith } from './assertions.js';
import {
  collect,
  freshPrefix,
  keysIn,
  numberedKeys,
  putAll,
  useSharedCluster,
} from './shared-cluster.js';

const bytesOf = (text) => Buffer.from(text, 'latin1');
const optional = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });

/** What Level would yield from a map whose keys have one character for each byte. */
function scanModel(model, { prefix, gt, gte, lt, lte, reverse, limit }) {
  const keys = [...model.keys()]
    .filter((key) => key.startsWith(prefix))
    .filter((key) => (gt === undefined || key > gt) && (gte === undefined || key >= gte))
    .filter((key) => (lt === undefined || key < lt) && (lte === undefined || key <= lte))
    .sort();
  return (reverse ? keys.reverse() : keys).slice(0, limit).map((key) => [key, model.get(key)]);
}

async function scanLedger(reader, { reverse, limit, ...bounds }) {
  const options = { reverse, limit, keyEncoding: 'bytes' };
  for (const [name, bound] of Object.entries(bounds)) options[name] = bound && bytesOf(bound);
  const rows = await collect(reader.scan(options));
  return rows.map(({ key, value }) => [Buffer.from(key).toString('latin1'), value]);
}

/** Puts each value, or deletes where there is none, in both the transaction and the model. */
function applyWrites(tx, model, writes) {
  for (const [key, value] of writes) {
    if (value === undefined) {
      tx.del(bytesOf(key));
      model.delete(key);
    } else {
      tx.put(bytesOf(key), value);
      model.set(key, value);
    }
  }
}

describe('the SDK: scans', () => {
  const shared = useSharedCluster();
  let db;
  before(() => (db = shared.db));

  it('equal a sorted model under own writes, and never conflict by themselves', async () => {
    const prefix = freshPrefix();
    const keys = awkwardKeys().map((key) => prefix + key);
    const bound = optional(optional(keys));
    const scans = fc.record({
      prefix: fc.oneof(
        { weight: 3, arbitrary: fc.constant(prefix) },
        { weight: 1, arbitrary: keys },
      ),
      gt: bound,
      gte: bound,
      lt: bound,
      lte: bound,
      reverse: fc.boolean(),
      limit: optional(fc.nat(12)),
    });
    const steps = fc.array(fc.tuple(fc.array(fc.tuple(keys, optional(fc.string()))), scans));
    await checkProperty(
      fc.asyncProperty(steps, async (script) => {
        const tx = db.begin();
        const model = new Map(await scanLedger(db, { prefix }));
        for (const [writes, scan] of script) {
          applyWrites(tx, model, writes);
          assert.deepEqual(await scanLedger(tx, scan), scanModel(model, scan));
        }
        await tx.commit();
        assert.deepEqual(await scanLedger(db, { prefix }), scanModel(model, { prefix }));
      }),
      50,
    );
  });

  it('without bounds reach both ends of byte order', async () => {
    const ends = [Uint8Array.of(0), new Uint8Array(512).fill(255)];
    await putAll(db, ends, '');
    const first = (options) => keysIn(db.scan({ ...options, limit: 1, keyEncoding: 'bytes' }));
    assert.deepEqual([...(await first({})), ...(await first({ reverse: true }))], ends);
    assert.deepEqual(await first({ prefix: Uint8Array.of(255, 255) }), [ends[1]]);
    await db.transact((tx) => ends.forEach((key) => tx.del(key)));
  });

  describe('of several pages', () => {
    const prefix = freshPrefix();
    const keys = numberedKeys(prefix, 2300);
    before(() => putAll(db, keys, 'stored'));

    it('stop at a limit on either side of each page boundary', async () => {
      for (const limit of [0, 127, 128, 129, 1000, 1128, 1129, 2300, 2301]) {
        assert.deepEqual(await keysIn(db.scan({ prefix, limit })), keys.slice(0, limit));
        assert.deepEqual(
          await keysIn(db.scan({ prefix, limit, reverse: true })),
          keys.toReversed().slice(0, limit),
        );
      }
      assert.deepEqual(await keysIn(db.scan({ prefix, limit: -1 })), keys);
    });

    it('merge own writes at the boundaries, and pass a whole page that is deleted', async () => {
      const boundaries = [127, 128, 1127, 1128, 1171, 1172, 2171, 2172].map((index) => keys[index]);
      const scripts = [
        boundaries.flatMap((key) => [
          [key, 'changed'],
          [`${key}\0`, 'inserted'],
        ]),
        boundaries.map((key) => [key, undefined]),
        [...keys.slice(0, 1140), ...keys.slice(-200)].map((key) => [key, undefined]),
      ];
      for (const writes of scripts) {
        const tx = db.begin();
        const model = new Map(keys.map((key) => [key, 'stored']));
        applyWrites(tx, model, writes);
        for (const options of [
          {},
          { reverse: true },
          { limit: 130 },
          { limit: 1, reverse: true },
        ]) {
          const scan = { prefix, ...options };
          assert.deepEqual(await scanLedger(tx, scan), scanModel(model, scan));
        }
        tx.abort();
      }
    });

    it('stay on their snapshot while rows ahead of them change', async () => {
      const values = [];
      for await (const { value } of db.scan({ prefix })) {
        if (values.push(value) === 1) await db.del(keys[2000]);
      }
      assert.deepEqual(values, Array(keys.length).fill('stored'));
      await db.put(keys[2000], 'stored');
    });
  });

  describe('depend on the range that they really covered', () => {
    const takeTwo = {
      'a limit': (tx, options) => collect(tx.scan({ ...options, limit: 2 })),
      async 'a break'(tx, options) {
        const taken = [];
        for await (const row of tx.scan(options)) if (taken.push(row) === 2) break;
      },
    };
    // Of the rows b, d, f and h, a forward scan takes b and d, and a reverse one h and f.
    const directions = {
      forward: { inside: ['a', 'b', 'c', 'd'], outside: ['d\0', 'f', 'z'] },
      reverse: { inside: ['z', 'h', 'g', 'f'], outside: ['e\u{10ffff}', 'd', 'a'] },
    };

    /** Has another client write `rival` between a scan and its commit. */
    async function commitAfterRival(scan, rival) {
      const prefix = freshPrefix();
      await putAll(
        db,
        [...'bdfh'].map((name) => prefix + name),
        '',
      );
      const tx = db.begin();
      await scan(tx, prefix);
      tx.put(freshPrefix(), '');
      await shared.other.put(prefix + rival, 'rival');
      return tx.commit();
    }

    for (const [ending, take] of Object.entries(takeTwo)) {
      for (const [direction, { inside, outside }] of Object.entries(directions)) {
        it(`${direction}, up to ${ending}`, async () => {
          const scan = (tx, prefix) => take(tx, { prefix, reverse: direction === 'reverse' });
          await Promise.all([
            ...inside.map((rival) =>
              assert.rejects(commitAfterRival(scan, rival), errorWith('CONFLICT'), rival),
            ),
            ...outside.map((rival) => assert.doesNotReject(commitAfterRival(scan, rival), rival)),
          ]);
        });
      }
    }

    it('to its end, past the last row, when they ran out', async () => {
      const scan = (tx, prefix) => collect(tx.scan({ prefix, lt: `${prefix}x` }));
      await assert.rejects(commitAfterRival(scan, 'w'), errorWith('CONFLICT'));
      await assert.doesNotReject(commitAfterRival(scan, 'x'));
    });
  });
});
