import assert from 'node:assert/strict';
import { invalidInput } from './assertions.js';
import {
  collect,
  freshPrefix,
  keysIn,
  numberedKeys,
  putAll,
  useSharedCluster,
} from './shared-cluster.js';

const MIB = 2 ** 20;

describe('the SDK: limits', () => {
  const shared = useSharedCluster();
  let db, prefix;
  beforeEach(() => ([db, prefix] = [shared.db, freshPrefix()]));

  it('takes keys of 1 to 512 bytes, counted as UTF-8', async () => {
    const longest = prefix.padEnd(512, 'k');
    await putAll(db, ['~', longest], 'here');
    assert.deepEqual(await db.read((tx) => tx.getMany(['~', longest])), ['here', 'here']);
    for (const key of ['', `${longest}k`, `${longest.slice(1)}é`, new Uint8Array(513)]) {
      await assert.rejects(db.put(key, ''), invalidInput(/use 1 to 512 bytes/));
      await assert.rejects(db.get(key), invalidInput(/use 1 to 512 bytes/));
    }
  });

  it('scans and certifies ranges whose bounds have 512 bytes, and no more', async () => {
    const longest = prefix.padEnd(512, 'k');
    await db.put(longest, '');
    await db.transact(async (tx) => {
      assert.deepEqual(await keysIn(tx.scan({ gte: longest, lte: longest })), [longest]);
      assert.deepEqual(await keysIn(tx.scan({ prefix: longest, reverse: true })), [longest]);
      assert.deepEqual(await keysIn(tx.scan({ prefix, gt: longest })), []);
      tx.del(longest);
    });
    assert.throws(() => db.scan({ gt: `${longest}k` }), invalidInput(/at most 512/));
  });

  it('takes values of 1 MiB, and reads several at once by key and by scan', async () => {
    const keys = numberedKeys(prefix, 5);
    const values = ['a'.repeat(MIB), 'small', 'b'.repeat(MIB), 'c'.repeat(MIB), ''];
    await db.transact((tx) => keys.forEach((key, index) => tx.put(key, values[index])));
    // A failed deepEqual would print megabytes.
    const assertAll = (found) => assert.ok(found.join() === values.join(), 'the values differ');
    assertAll(await db.read((tx) => tx.getMany(keys)));
    assertAll((await collect(db.scan({ prefix }))).map(({ value }) => value));
    assertAll(
      (await collect(db.scan({ prefix, reverse: true }))).map(({ value }) => value).reverse(),
    );
    await assert.rejects(
      db.put(prefix, new Uint8Array(MIB + 1)),
      invalidInput(/1048577 bytes.*1 MiB/),
    );
  });

  it('commits the largest transaction that it accepts, a few bytes of framing under 4 MiB', async () => {
    const keys = numberedKeys(prefix, 4);
    const writing = (spareBytes) =>
      db.transact((tx) => {
        keys.forEach((key, index) =>
          tx.put(key, new Uint8Array(index === 0 ? MIB - spareBytes : MIB)),
        );
      });
    // Each refusal is local, so the first size to pass is exactly one byte under one that failed.
    const tooLarge = invalidInput(/limit of 4 MiB; split/);
    let spareBytes = 128;
    while (await writing(spareBytes).then(() => false, tooLarge)) assert.ok(++spareBytes < 256);
    assert.ok(spareBytes > 128);
    assert.equal((await db.get(keys[0], { valueEncoding: 'bytes' })).length, MIB - spareBytes);
  });

  describe('on the number of keys', () => {
    const TOO_MANY = invalidInput(/limit of 10,000 keys/);
    const full = freshPrefix();
    const keys = numberedKeys(full, 10_000);
    before(() => putAll(shared.db, keys, 'first'));

    it('lets a transaction read and write the same 10,000', async () => {
      await db.transact(async (tx) => {
        assert.equal((await tx.getMany(keys)).filter((value) => value === 'first').length, 10_000);
        for (const key of keys) tx.put(key, 'second');
      });
      assert.equal(await db.get(keys.at(-1)), 'second');
    });

    it('refuses one more, whether written or read, and writes nothing', async () => {
      await assert.rejects(putAll(db, [prefix, ...keys], 'third'), TOO_MANY);
      const readingAll = db.transact(async (tx) =>
        tx.put(prefix, String((await tx.getMany(keys)).length)),
      );
      await assert.rejects(readingAll, TOO_MANY);
      assert.equal(await db.get(prefix), undefined);
    });

    it('counts the rows of a scan', async () => {
      const counting = (limit) =>
        db.transact(async (tx) =>
          tx.put(prefix, String((await keysIn(tx.scan({ prefix: full, limit }))).length)),
        );
      await counting(9999);
      await assert.rejects(counting(10_000), TOO_MANY);
      assert.equal(await db.get(prefix), '9999');
    });

    it('lets a read-only transaction read more', async () => {
      await db.read(async (tx) => {
        assert.equal((await tx.getMany([...keys, prefix])).length, 10_001);
        assert.deepEqual(await keysIn(tx.scan({ prefix: full })), keys);
      });
    });
  });
});
