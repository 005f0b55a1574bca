import assert from 'node:assert/strict';
import { BYZANTINE_MODES } from '../../dist/scripts/byzantine/modes.js';
import { errorWith } from '../client/assertions.js';
import { startCluster } from '../support/cluster.js';
import { until } from '../support/until.js';

/** What each mode must be seen to do, what a client catches it at, and whether it loses the lead. */
const EXPECTED = {
  'forge-reads': { deed: 'forged a value', caught: /lacks valid signatures/ },
  'stale-reads': { deed: 'served a stale snapshot', caught: /answered from height/ },
  'omit-keys': { deed: 'left out a key', caught: /hides/ },
  'lie-outcomes': { deed: 'called a commit a conflict', caught: /lacks valid signatures/ },
  equivocate: { deed: 'proposed two batches for one sequence number', isReplaced: true },
  censor: { deed: 'ignored a request', isReplaced: true },
  slow: { deed: 'held a proposal back', isReplaced: true },
  silent: { deed: 'withheld a message', isReplaced: true },
  garbage: { deed: 'sent garbage', isReplaced: true },
};

/**
 * A client avoids a node once it has caught it, so each step has a client of its own that asks
 * `first` first. Each reads no older than the step before. Resolves to all that they caught.
 */
async function exercise({ connect }, first, prefix) {
  const caught = [];
  let seen;
  async function step(action) {
    const onMisbehaviour = (report) => caught.push(report);
    const db = await connect({ node: first, seen, timeoutMs: 30_000, onMisbehaviour });
    await action(db);
    seen = db.cursor;
    await db.close();
  }
  const [a, b, c] = ['a', 'b', 'c'].map((name) => prefix + name);

  await step((db) =>
    db.transact((tx) => {
      for (const key of [a, b, c]) tx.put(key, '10');
    }),
  );
  await step(async (db) => {
    const values = await db.read((tx) => tx.getMany([a, `${prefix}absent`, c]));
    assert.deepEqual(values, ['10', undefined, '10']);
  });
  await step(async (db) => {
    const loser = db.begin();
    loser.put(c, await loser.get(a));
    // Run twice after a false "conflict", this would move twice as much.
    await db.transact(async (tx) => {
      const [from, to] = await tx.getMany([a, b]);
      tx.put(a, String(from - 3));
      tx.put(b, String(Number(to) + 3));
    });
    await assert.rejects(loser.commit(), errorWith('CONFLICT'));
  });
  await step(async (db) => {
    const rows = [];
    for await (const { key, value } of db.scan({ prefix })) rows.push([key, value]);
    assert.deepEqual(rows, [
      [a, '7'],
      [b, '13'],
      [c, '10'],
    ]);
  });
  return caught;
}

function untilSeenDoing({ logs }, name, mode) {
  const line = `${name} misbehaves (${mode}): ${EXPECTED[mode].deed}`;
  return until(() => logs[name].includes(line), line);
}

describe('a Byzantine node, on real processes', () => {
  let running;
  afterEach(() => running?.stop());

  for (const mode of BYZANTINE_MODES) {
    it(`${mode}: as leader and as the node asked first, answers are right and commits go on`, async () => {
      const { caught: reason, isReplaced } = EXPECTED[mode];
      running = await startCluster({ byzantine: { node0: mode } });

      const caught = await exercise(running, 'node0', 'first/');
      const caughtElsewhere = await exercise(running, 'node2', 'second/');

      await untilSeenDoing(running, 'node0', mode);
      for (const { node } of [...caught, ...caughtElsewhere]) assert.equal(node, 'node0');
      if (reason)
        assert.ok(
          caught.some((report) => reason.test(report.reason)),
          JSON.stringify(caught),
        );
      if (isReplaced) {
        for (const name of ['node1', 'node2', 'node3']) {
          await until(() => running.logs[name].some((line) => line.startsWith('moved to view')));
        }
      }
    });
  }

  it("two forgers among seven sign each other's forgeries, and are both caught", async () => {
    running = await startCluster({
      nodes: 7,
      byzantine: { node0: 'forge-reads', node1: 'forge-reads' },
    });

    const caught = await exercise(running, 'node0', 'k/');

    assert.deepEqual([...new Set(caught.map(({ node }) => node))].sort(), ['node0', 'node1']);
    assert.ok(caught.some(({ reason }) => /lacks valid signatures from 3 members/.test(reason)));
    await untilSeenDoing(running, 'node0', 'forge-reads');
    await untilSeenDoing(running, 'node1', 'forge-reads');
  });

  it('a client that can reach only a liar gets BAD_PROOF, and never the forgery', async () => {
    running = await startCluster({ byzantine: { node0: 'forge-reads' } });
    const writer = await running.connect({ node: 'node0', timeoutMs: 30_000 });
    await writer.put('balance', '5');
    for (const name of ['node1', 'node2', 'node3']) await running.cluster.kill(name);
    const caught = [];
    const onMisbehaviour = ({ node }) => caught.push(node);
    const reader = await running.connect({ seen: writer.cursor, timeoutMs: 3000, onMisbehaviour });

    await assert.rejects(
      reader.get('balance'),
      errorWith('BAD_PROOF', /node0: failed verification/),
    );
    assert.deepEqual(caught, ['node0']);
  });
});
