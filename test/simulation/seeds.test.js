import assert from 'node:assert/strict';
import { ADVERSARIES } from './adversaries/index.js';
import { drawForkPlan } from './plan.js';
import { replayCommand, simulate } from './simulate.js';
import { FAULTS, LASTING_FAULTS } from './storm.js';

const SEEDS = 300;
const GROUP = 25;

/** A run with no violation says nothing about a branch that it never took. */
const MUST_HAPPEN = [
  ...[4, 5, 6, 7, 8, 9, 10].map((size) => `size: ${size}`),
  ...Object.keys({ ...FAULTS, ...LASTING_FAULTS }).map((name) => `fault: ${name}`),
  ...[...Object.keys(ADVERSARIES), 'faulty client'].map((name) => `adversary: ${name}`),
  ...['committed', 'staleRead', 'staleRange', 'forgedRead', 'invalid', 'tooSoon'].map(
    (verdict) => `outcome: ${verdict}`,
  ),
  ...['committed', 'CONFLICT', 'UNAVAILABLE', 'OUTCOME_UNKNOWN'].map(
    (result) => `client: ${result}`,
  ),
  ...['bad-piece', 'rejoined', 'transfer-finished'].map((event) => `logged: ${event}`),
  'all blocks held after a transfer',
  'batch beyond the end of an epoch dropped',
  'blocks pruned',
  'damage found',
  'snapshots pruned',
  'transfer resumed after a restart',
  'certified blocks served',
  'correct leader, on a calm network',
  'invalid payload ordered',
  'liar caught',
  'missing batch served',
  'new leader is behind the checkpoint',
  'new view carries an unexecuted batch',
  'new view chooses between two prepared batches',
  'new-view passed on',
  'node stopped on a failed write',
  'null batch executed',
  'overdue request relayed',
  'page read from disk',
  'transaction ordered twice',
  'unsynced write lost',
];

describe('the simulator', () => {
  describe('on fixed seeds', () => {
    const happened = new Set();

    for (let first = 1; first <= SEEDS; first += GROUP) {
      it(`finds no violation in seeds ${first} to ${first + GROUP - 1}`, async () => {
        for (let seed = first; seed < first + GROUP; seed++) {
          const { violations, counts } = await simulate(seed);
          assert.deepEqual(
            violations,
            [],
            `${violations[0]}\nReplay it with: ${replayCommand(seed)}`,
          );
          for (const name of Object.keys(counts)) happened.add(name);
        }
      });
    }

    it('has met every fault, every adversary and every rare branch', () => {
      assert.deepEqual(
        MUST_HAPPEN.filter((name) => !happened.has(name)),
        [],
      );
    });
  });

  it('gives the same run for the same seed, whatever ran in between, and when it is traced', async () => {
    const firstRuns = [];
    for (const seed of [2, 3, 4]) firstRuns.push(await simulate(seed));
    for (const first of firstRuns) {
      const lines = [];
      assert.deepEqual(await simulate(first.seed, { print: (line) => lines.push(line) }), first);
      assert.ok(lines.some((line) => line.includes('prePrepare')));
    }
    assert.equal(new Set(firstRuns.map(({ fingerprint }) => fingerprint)).size, 3);
  });

  it('finds a fork when there are f+1 twins', async () => {
    const violations = [];
    for (let seed = 1; seed <= 10; seed++)
      violations.push(...(await simulate(seed, { draw: drawForkPlan })).violations);
    assert.ok(
      violations.some((violation) => /^fork: /.test(violation)),
      violations.join('\n'),
    );
  });

  it('holds with real Ed25519 too', async () => {
    for (const seed of [5, 6])
      assert.deepEqual((await simulate(seed, { realSignatures: true })).violations, []);
  });
});
