import assert from 'node:assert/strict';
import { replayCommand, simulate } from './simulate.js';

/** How many seeds `npm test` runs. The long tests go on from there. */
export const FIXED_SEEDS = 100;
export const FIXED_SPLIT_SEEDS = 4;

/** Resolves to the names of what happened in the run. */
export async function requireClean(seed, isSplit = false) {
  const { violations, counts } = await simulate(seed, { isSplit });
  assert.deepEqual(
    violations,
    [],
    `${violations[0]}\nReplay it with: ${replayCommand(seed, isSplit)}`,
  );
  return Object.keys(counts);
}
