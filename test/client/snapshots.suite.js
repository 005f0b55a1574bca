import assert from 'node:assert/strict';
import { errorWith } from './assertions.js';
import { collect, freshPrefix, numberedKeys, putAll, useSharedCluster } from './shared-cluster.js';

describe('the SDK: snapshots and freshness', () => {
  const shared = useSharedCluster();
  let db, other, key;
  beforeEach(() => ([db, other, key] = [shared.db, shared.other, freshPrefix()]));

  it('fixes the snapshot at the first read, not at begin', async () => {
    const tx = db.begin();
    const { height, cursor } = await db.put(key, 'before');
    assert.deepEqual([tx.height, tx.cursor], [undefined, undefined]);
    assert.equal(await tx.get(key), 'before');
    await db.put(key, 'after');
    assert.equal(await tx.get(key), 'before');
    assert.deepEqual([tx.height, tx.cursor], [height, cursor]);
  });

  it('gives concurrent reads one snapshot, never older than the last, while another writes', async () => {
    const pair = numberedKeys(key, 2);
    await putAll(db, pair, '0');
    const rounds = 20;
    const writing = async () => {
      for (let round = 1; round <= rounds; round++) await putAll(other, pair, String(round));
    };
    const reading = async () => {
      for (let last = 0; last < rounds;) {
        const [rows, ...values] = await db.read((tx) =>
          Promise.all([collect(tx.scan({ prefix: key })), ...pair.map((each) => tx.get(each))]),
        );
        assert.deepEqual([...rows.map(({ value }) => value), ...values], Array(4).fill(values[0]));
        assert.ok(Number(values[0]) >= last);
        last = Number(values[0]);
      }
    };
    await Promise.all([writing(), reading()]);
  });

  it("sees another client's commit at once when strict, in every kind of read", async () => {
    const strict = { freshness: 'strict' };
    const reads = [
      () => db.get(key, strict),
      async () => (await collect(db.scan({ prefix: key, ...strict })))[0].value,
      () => db.read((tx) => tx.get(key), strict),
      () => db.begin(strict).get(key),
      async () => (await db.transact((tx) => tx.get(key), strict)).value,
    ];
    for (const [index, read] of reads.entries()) {
      const commit = await other.put(key, String(index));
      assert.equal(await read(), String(index));
      assert.notEqual(db.cursor, commit.cursor, 'it ordered a block of its own');
    }
  });

  it('orders one block for many strict reads, and none for monotonic ones', async () => {
    const { height } = await db.put(key, '');
    const heightsOfReads = async (freshness) => {
      const read = () => db.read((tx) => tx.get(key).then(() => tx.height), { freshness });
      return [...new Set(await Promise.all(Array.from({ length: 50 }, read)))];
    };
    assert.deepEqual(await heightsOfReads('monotonic'), [height]);
    assert.deepEqual(await heightsOfReads('strict'), [height + 1]);
  });

  it('hands what it has seen to a new client by its cursor', async () => {
    const { cursor } = await db.put(key, 'handed on');
    const heir = await shared.connect({ seen: cursor, node: 'node3' });
    assert.equal(heir.cursor, cursor);
    assert.equal(await heir.get(key), 'handed on');
    await heir.close();
  });

  it('is unavailable rather than older than what it has seen', async () => {
    const { height } = await db.put(key, '');
    const seen = db.cursor.replace(new RegExp(`${height}$`), String(height + 1_000_000));
    const ahead = await shared.connect({ seen, timeoutMs: 500 });
    await assert.rejects(ahead.get(key), errorWith('UNAVAILABLE'));
    await ahead.close();
  });

  it('keeps a snapshot readable through 300 later blocks and 30,000 later writes', async () => {
    const keys = numberedKeys(key, 1000);
    const { height } = await putAll(db, keys, 'original');
    const tx = db.begin();
    await tx.get(keys[0]);

    let last;
    for (let block = 0; block < 300; block++) {
      const start = (block % 10) * 100;
      last = await db.transact((later) => {
        for (const each of keys.slice(start, start + 100)) {
          if (block % 3 === 0) later.del(each);
          else later.put(block % 3 === 1 ? each : `${each}+`, `block ${block}`);
        }
      });
    }
    assert.ok(last.height >= height + 300);

    const rows = await collect(tx.scan({ prefix: key }));
    assert.deepEqual(
      rows.map((row) => [row.key, row.value]),
      keys.map((each) => [each, 'original']),
    );
    assert.deepEqual(await tx.getMany([keys[999], `${keys[999]}+`]), ['original', undefined]);
    assert.equal(tx.height, height);
  });
});
