import assert from 'node:assert/strict';
import { randomInt, randomUUID } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { Random } from '../simulation/world/random.js';
import { NAMES, Rig, TEST_TIMEOUT_MS, eventually } from './rig/rig.js';

const ROUNDS = Number(process.env.ROUNDS ?? 50);
/** It fixes the delays before the kills. What the nodes are doing by then still varies. */
const SEED = Number(process.env.SEED ?? randomInt(2 ** 31));
const WRITERS = 16;
const LOAD_MS_MAX = 4000;
/** On average. A slow machine would else make too few for any to be pruned. */
const BLOCKS_PER_ROUND_MIN = 30;
const START_MS_MAX = 500;
/** Blocks are kept for two minutes of ledger time. So each round makes the last one's prunable. */
const CLOCK_STEP_MS = 130_000;
const SETTINGS = {
  budgets: { unflushedBytes: 2 ** 17, pageCacheBytes: 2 ** 18 },
  retention: { historyMsMin: 1000, historyMsMax: 1000, blocks: 10 },
  scrubPace: { startMs: 0, restMs: 1000 },
};

describe(`${ROUNDS} rounds of SIGKILL of all nodes under load (SEED=${SEED})`, function () {
  this.timeout(TEST_TIMEOUT_MS * ROUNDS);
  const random = new Random(SEED);
  const acknowledged = new Map();
  let rig;
  let height = 0;
  afterEach(async function () {
    rig.explain(this.currentTest);
    await rig.stop();
  });

  /** A commit that was lost would have its entry written again, with another token. */
  async function keepAppending(db, writer, isKilled) {
    try {
      for (;;) {
        const commit = await db.transact(async (tx) => {
          const count = Number((await tx.get(`count/${writer}`)) ?? 0) + 1;
          // Some values are large enough for records of their own, which are pruned apart from pages.
          const entry = [`entry/${writer}/${count}`, randomUUID().repeat(count % 2 ? 1 : 5)];
          tx.put(`count/${writer}`, String(count).padStart(200));
          tx.put(...entry);
          return entry;
        });
        acknowledged.set(...commit.value);
        height = Math.max(height, commit.height);
      }
    } catch (error) {
      if (!isKilled()) throw error;
    }
  }

  async function assertNothingLost(name) {
    const missing = new Map(acknowledged);
    let unaccounted = 0;
    for await (const [key, value] of rig.probe.rows(name, height)) {
      if (missing.get(key) === value) missing.delete(key);
      unaccounted += key.startsWith('count/') ? -Number(value) : 1;
    }
    assert.deepEqual([...missing.keys()], [], `${name} has lost acknowledged commits`);
    assert.equal(unaccounted, 0, `${name} has part of a transaction`);
  }

  function startAll(round) {
    for (const name of NAMES)
      rig.startTuned(name, SETTINGS, { clockLeadMs: round * CLOCK_STEP_MS });
  }

  async function killAll() {
    await rig.kill(...random.shuffled(NAMES));
    for (const name of NAMES) assert.doesNotMatch(rig.runs[name].stderr, /damaged|forgotten|false/);
  }

  async function killUnderLoad(round) {
    const db = await rig.connect({ node: random.pick(NAMES) });
    const before = acknowledged.size;
    let isKilled = false;
    async function strike() {
      const hasResumed = () => acknowledged.size > before && height >= round * BLOCKS_PER_ROUND_MIN;
      await eventually(hasResumed, 'commits to resume');
      await delay(random.between(0, LOAD_MS_MAX));
      isKilled = true;
      await killAll();
      await db.close();
    }
    const writers = Array.from({ length: WRITERS }, (_, writer) =>
      keepAppending(db, writer, () => isKilled),
    );
    await Promise.all([strike(), ...writers]);
  }

  it('loses nothing that was acknowledged, amid flushes, checkpoints and pruning', async () => {
    assert.ok(ROUNDS >= 5, 'ROUNDS must be 5 or more, or there may be nothing to prune');
    rig = await Rig.create();
    /** The first snapshot moves only to a flush, so it shows those too. */
    const marks = { checkpoint: new Set([0]), snapshot: new Set([0]), block: new Set([1]) };
    startAll(0);
    await rig.untilVoting(NAMES);
    for (let round = 1; round <= ROUNDS; round++) {
      await killUnderLoad(round);
      marks.checkpoint.add(
        Math.max(0, ...rig.reports(NAMES, 'stable').map((each) => each.sequence)),
      );
      if (random.chance(0.25)) {
        // Again, while they recover.
        startAll(round);
        await rig.probe.status(random.pick(NAMES));
        await delay(random.between(0, START_MS_MAX));
        await killAll();
      }
      startAll(round);
      // With no client writing, a block that the crash left half done must be finished unasked.
      await rig.untilVoting(NAMES, height);
      await assertNothingLost(NAMES[round % NAMES.length]);
      const { firstSnapshot, firstBlock } = await rig.probe.holdings('node0');
      marks.snapshot.add(firstSnapshot);
      marks.block.add(firstBlock);
      console.log(
        `      round ${round}: ${acknowledged.size} commits, height ${height}, first snapshot ${firstSnapshot}, first block ${firstBlock}`,
      );
    }

    for (const name of NAMES) await assertNothingLost(name);
    await killAll();
    assert.deepEqual(rig.accusations, []);
    for (const [what, { size }] of Object.entries(marks))
      assert.ok(size - 1 >= ROUNDS / 5, `the ${what} mark moved in only ${size - 1} rounds`);
  });
});
