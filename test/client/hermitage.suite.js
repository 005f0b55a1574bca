// The isolation anomalies of Hermitage, by Martin Kleppmann (github.com/ept/hermitage, CC BY 4.0),
// recast from SQL to keys. Each starts from a = 10, b = 20.

import assert from 'node:assert/strict';
import { errorWith } from './assertions.js';
import { collect, freshPrefix, useSharedCluster } from './shared-cluster.js';

const INITIAL = { a: 10, b: 20 };

/** One transaction, in the verbs of a schedule. */
function actor(db, prefix, isolation) {
  // Strict, so that a transaction that starts after another client's commit is sure to see it.
  const tx = db.begin({ freshness: 'strict', isolation });
  return {
    async reads(name, expected) {
      assert.equal(await tx.get(prefix + name), expected?.toString());
    },
    /** Scans the whole table, and keeps the rows whose values pass `where`. */
    async finds(expected, where = () => true) {
      const rows = await collect(tx.scan({ prefix }));
      const table = rows.map(({ key, value }) => [key.slice(prefix.length), Number(value)]);
      assert.deepEqual(Object.fromEntries(table.filter(([, value]) => where(value))), expected);
    },
    /** As in SQL, an update reads the row first. */
    async updates(name, value) {
      await tx.get(prefix + name);
      tx.put(prefix + name, String(value));
    },
    writes: (name, value) => tx.put(prefix + name, String(value)),
    deletes: (name) => tx.del(prefix + name),
    rollsBack: () => tx.abort(),
    commits: () => tx.commit(),
    isRejected: () => assert.rejects(tx.commit(), errorWith('CONFLICT')),
    /** What it read has changed, and what it wrote has not. */
    skews() {
      return isolation === 'snapshot' ? this.commits() : this.isRejected();
    },
  };
}

const multipleOf = (divisor) => (value) => value % divisor === 0;

for (const isolation of ['serializable', 'snapshot'])
  describe(`the SDK: Hermitage's anomalies, ${isolation}`, () => schedules(isolation));

function schedules(isolation) {
  const shared = useSharedCluster();
  /** A write that only snapshot isolation lets through. */
  const skewed = (write) => (isolation === 'snapshot' ? write : {});

  function schedule(title, final, steps) {
    it(title, async () => {
      const { db, other } = shared;
      const prefix = freshPrefix();
      const setUp = actor(db, prefix);
      for (const [name, value] of Object.entries(INITIAL)) setUp.writes(name, value);
      await setUp.commits();
      await steps(...[db, other, db].map((client) => actor(client, prefix, isolation)));
      await actor(db, prefix).finds(final);
    });
  }

  schedule('G0: two updaters are not interleaved', { a: 11, b: 21 }, async (one, two, three) => {
    await one.updates('a', 11);
    await two.updates('a', 12);
    await one.updates('b', 21);
    await one.commits();
    await three.finds({ a: 11, b: 21 });
    await two.updates('b', 22);
    await two.isRejected();
  });

  schedule('G0, blind: the later writer wins whole', { a: 12, b: 22 }, async (one, two, three) => {
    one.writes('a', 11);
    two.writes('a', 12);
    one.writes('b', 21);
    await one.commits();
    await three.finds({ a: 11, b: 21 });
    two.writes('b', 22);
    await two.commits();
  });

  schedule('G1a: a write that is rolled back is never seen', INITIAL, async (one, two) => {
    await one.updates('a', 101);
    await two.finds(INITIAL);
    one.rollsBack();
    await two.finds(INITIAL);
    await two.commits();
  });

  schedule('G1b: an intermediate write is never seen', { a: 11, b: 20 }, async (one, two) => {
    await one.updates('a', 101);
    await two.finds(INITIAL);
    await one.updates('a', 11);
    await one.commits();
    await two.finds(INITIAL);
    await two.commits();
  });

  schedule(
    'G1c: information does not flow in a circle',
    { a: 11, b: 20, ...skewed({ b: 22 }) },
    async (one, two) => {
      await one.updates('a', 11);
      await two.updates('b', 22);
      await one.finds({ a: 11, b: 20 });
      await two.finds({ a: 10, b: 22 });
      await one.commits();
      await two.skews();
    },
  );

  schedule('OTV: an observed commit does not vanish', { a: 11, b: 19 }, async (one, two, three) => {
    await one.updates('a', 11);
    await one.updates('b', 19);
    await two.updates('a', 12);
    await one.commits();
    await three.finds({ a: 11, b: 19 });
    await two.updates('b', 18);
    await three.finds({ a: 11, b: 19 });
    await two.isRejected();
    await three.commits();
  });

  schedule('OTV, blind: nor when overwritten', { a: 12, b: 18 }, async (one, two, three) => {
    one.writes('a', 11);
    one.writes('b', 19);
    two.writes('a', 12);
    await one.commits();
    await three.finds({ a: 11, b: 19 });
    two.writes('b', 18);
    await three.finds({ a: 11, b: 19 });
    await two.commits();
    await three.finds({ a: 11, b: 19 });
    await three.commits();
  });

  schedule('PMP: a repeated search finds no new row', { ...INITIAL, c: 30 }, async (one, two) => {
    await one.finds({}, (value) => value === 30);
    two.writes('c', 30);
    await two.commits();
    await one.finds({}, (value) => value === 30);
    await one.commits();
  });

  schedule('PMP, write: a conditional delete is rejected', { a: 20, b: 30 }, async (one, two) => {
    await one.finds(INITIAL);
    await one.updates('a', 20);
    await one.updates('b', 30);
    await two.finds(INITIAL);
    two.deletes('b');
    await one.commits();
    await two.finds({ a: 10 });
    await two.isRejected();
  });

  schedule('P4: no update is lost', { a: 11, b: 20 }, async (one, two) => {
    await one.reads('a', 10);
    await two.reads('a', 10);
    await one.updates('a', 11);
    await two.updates('a', 11);
    await one.commits();
    await two.isRejected();
  });

  schedule('G-single: a reader never sees half a commit', { a: 12, b: 18 }, async (one, two) => {
    await one.reads('a', 10);
    await two.reads('a', 10);
    await two.reads('b', 20);
    await two.updates('a', 12);
    await two.updates('b', 18);
    await two.commits();
    await one.reads('b', 20);
    await one.commits();
  });

  schedule('G-single, predicate: nor do its searches', { a: 12, b: 20 }, async (one, two) => {
    await one.finds(INITIAL, multipleOf(5));
    await two.finds(INITIAL);
    await two.updates('a', 12);
    await two.commits();
    await one.finds({}, multipleOf(3));
    await one.commits();
  });

  schedule('G-single, write: a stale view drives no write', { a: 12, b: 18 }, async (one, two) => {
    await one.reads('a', 10);
    await two.finds(INITIAL);
    await two.updates('a', 12);
    await two.updates('b', 18);
    await two.commits();
    await one.finds({ b: 20 }, (value) => value === 20);
    one.deletes('b');
    await one.reads('b', undefined);
    await one.isRejected();
  });

  schedule(
    'G-single, rollback: a rival that gave up is no bar',
    { a: 12, b: 18 },
    async (one, two) => {
      await one.reads('a', 10);
      await two.finds(INITIAL);
      await two.updates('a', 12);
      await one.finds(INITIAL);
      one.deletes('b');
      await two.updates('b', 18);
      one.rollsBack();
      await two.commits();
    },
  );

  schedule(
    'G2-item: write skew on existing keys',
    { a: 11, b: 20, ...skewed({ b: 21 }) },
    async (one, two) => {
      for (const each of [one, two]) {
        await each.reads('a', 10);
        await each.reads('b', 20);
      }
      await one.updates('a', 11);
      await two.updates('b', 21);
      await one.commits();
      await two.skews();
    },
  );

  schedule(
    'G2: write skew through phantoms',
    { ...INITIAL, c: 30, ...skewed({ d: 42 }) },
    async (one, two) => {
      await one.finds({}, multipleOf(3));
      await two.finds({}, multipleOf(3));
      one.writes('c', 30);
      two.writes('d', 42);
      await one.commits();
      await two.skews();
    },
  );

  schedule(
    'G2, absent keys: write skew without scans',
    { ...INITIAL, c: 30, ...skewed({ d: 42 }) },
    async (one, two) => {
      await one.reads('d', undefined);
      await two.reads('c', undefined);
      one.writes('c', 30);
      two.writes('d', 42);
      await one.commits();
      await two.skews();
    },
  );

  schedule(
    'G2, two edges: an observer would close a cycle',
    { a: 10, b: 25, ...skewed({ a: 0 }) },
    async (one, two, three) => {
      await one.finds(INITIAL);
      await two.updates('b', 25);
      await two.commits();
      await three.finds({ a: 10, b: 25 });
      await three.commits();
      await one.updates('a', 0);
      await one.skews();
    },
  );

  schedule(
    'P4, unread: the first committer wins a key that neither has read',
    { a: 10, b: isolation === 'snapshot' ? 21 : 22 },
    async (one, two) => {
      for (const each of [one, two]) await each.reads('a', 10);
      one.writes('b', 21);
      two.writes('b', 22);
      await one.commits();
      await (isolation === 'snapshot' ? two.isRejected() : two.commits());
    },
  );
}
