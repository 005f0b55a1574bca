import assert from 'node:assert/strict';
import { errorWith, invalidInput } from './assertions.js';
import { freshPrefix, keysIn, numberedKeys, useSharedCluster } from './shared-cluster.js';

describe('the SDK: transactions', () => {
  const shared = useSharedCluster();
  let db, other, key;
  beforeEach(() => ([db, other, key] = [shared.db, shared.other, freshPrefix()]));
  const latest = (wanted) => db.get(wanted, { freshness: 'strict' });

  it("commit all their writes under one version, and resolve to the callback's result", async () => {
    const keys = numberedKeys(key, 3);
    const commit = await db.transact((tx) => {
      for (const each of keys) tx.put(each, 'together');
      return 'result';
    });
    assert.equal(commit.value, 'result');
    const entries = await db.read((tx) => tx.getEntries(keys));
    assert.deepEqual(
      entries.map(({ version }) => version),
      Array(3).fill(commit.version),
    );
  });

  it('see their own writes, which nobody else does', async () => {
    await db.put(key, 'old');
    const tx = db.begin();
    tx.put(key, 'new');
    assert.deepEqual(await tx.getEntries([key]), [{ key, value: 'new', version: 0 }]);
    tx.del(key);
    assert.equal(await tx.get(key), undefined);
    tx.abort();
    assert.equal(await latest(key), 'old');
  });

  it('write nothing when the callback throws, and pass its error on', async () => {
    const failure = new RangeError('out of stock');
    const failing = db.transact((tx) => {
      tx.put(key, 'never');
      throw failure;
    });
    await assert.rejects(failing, (error) => error === failure);
    assert.equal(await latest(key), undefined);
  });

  it('are not sent when they wrote nothing', async () => {
    const { height, cursor } = await db.put(key, 'here');
    const { receipt, ...commit } = await db.transact((tx) => tx.get(key));
    await assert.rejects(receipt(), errorWith('INVALID_INPUT'));
    assert.deepEqual(commit, {
      value: 'here',
      id: null,
      version: null,
      height,
      cursor,
      duplicate: false,
      duplicateOf: null,
    });
    assert.equal(db.cursor, cursor);
  });

  it('cannot be used after commit or abort', async () => {
    for (const end of ['commit', 'abort']) {
      const tx = db.begin();
      tx.put(key, end);
      await tx[end]();
      const ended = invalidInput(/has ended/);
      assert.throws(() => tx.put(key, 'late'), ended);
      assert.throws(() => tx.scan(), ended);
      await assert.rejects(tx.get(key), ended);
      await assert.rejects(tx.commit(), ended);
    }
    assert.equal(await latest(key), 'commit');
  });

  const changes = {
    changed: ['old', () => other.put(key, 'new')],
    'rewritten with the same value': ['old', () => other.put(key, 'old')],
    deleted: ['old', () => other.del(key)],
    created: [undefined, () => other.put(key, '')],
  };
  for (const [how, [initial, change]] of Object.entries(changes)) {
    it(`conflict, naming the key, when what they read was ${how}`, async () => {
      if (initial !== undefined) await db.put(key, initial);
      const tx = db.begin();
      assert.equal(await tx.get(key), initial);
      tx.put(`${key}result`, 'never');
      await change();
      await assert.rejects(tx.commit(), errorWith('CONFLICT', new RegExp(`"${key}" changed`)));
      assert.equal(await db.get(`${key}result`), undefined);
    });
  }

  it('do not conflict over a key that they read only after writing it', async () => {
    const tx = db.begin();
    tx.put(key, 'mine');
    assert.deepEqual(await tx.getMany([key, `${key}unrelated`]), ['mine', undefined]);
    await other.put(key, 'theirs');
    await tx.commit();
    assert.equal(await db.get(key), 'mine');
  });

  it('run the callback again after a conflict, on a newer snapshot', async () => {
    const seen = [];
    await db.transact(async (tx) => {
      seen.push(await tx.get(key));
      if (seen.length === 1) await other.put(key, 'rival');
      tx.put(key, `after ${seen.at(-1)}`);
    });
    assert.deepEqual(seen, [undefined, 'rival']);
    assert.equal(await db.get(key), 'after rival');
  });

  it('give up with CONFLICT at the timeout if every run is overtaken', async () => {
    const hasty = await shared.connect({ timeoutMs: 1500 });
    await hasty.status();
    const overtaken = hasty.transact(async (tx) => {
      tx.put(`${key}result`, String(await tx.get(key)));
      await other.put(key, 'rival');
    });
    await assert.rejects(overtaken, errorWith('CONFLICT'));
    await hasty.close();
  });

  it('bring a contended counter to the exact count', async () => {
    let runs = 0;
    const increment = (client) =>
      client.transact(async (tx) => {
        runs++;
        const count = Number((await tx.get(key)) ?? 0) + 1;
        tx.put(key, String(count));
        return count;
      });
    const commits = await Promise.all(
      Array.from({ length: 24 }, (_, index) => increment(index % 2 ? db : other)),
    );
    const inCommitOrder = commits.sort((first, second) => first.version - second.version);
    assert.deepEqual(
      inCommitOrder.map(({ value }) => value),
      Array.from({ length: 24 }, (_, index) => index + 1),
    );
    assert.equal(await latest(key), '24');
    assert.ok(runs > 24, 'there was contention');
  });

  it('never abort each other when they share no data, even 1,500 at once', async () => {
    const keys = numberedKeys(key, 1500);
    const commits = await Promise.all(
      keys.map(async (each) => {
        const tx = db.begin();
        tx.put(each, (await tx.get(each)) ?? 'first');
        return tx.commit();
      }),
    );
    assert.equal(new Set(commits.map(({ version }) => version)).size, keys.length);
    assert.deepEqual(await keysIn(db.scan({ prefix: key })), keys);
  });

  it('let exactly one of two clients insert into a prefix that both found empty', async () => {
    const transactions = [db.begin(), other.begin()];
    for (const [index, tx] of transactions.entries()) {
      assert.deepEqual(await keysIn(tx.scan({ prefix: key })), []);
      tx.put(key + index, 'claimed');
    }
    const results = await Promise.allSettled(transactions.map((tx) => tx.commit()));
    const outcomes = results.map(({ reason }) => reason?.code ?? 'committed');
    assert.deepEqual(outcomes.toSorted(), ['CONFLICT', 'committed']);
    assert.deepEqual(await keysIn(db.scan({ prefix: key })), [key + outcomes.indexOf('committed')]);
  });
});
