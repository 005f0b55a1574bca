import assert from 'node:assert/strict';
import { FIXED_SPLIT_SEEDS, requireClean } from '../seeds.js';
import { SPLIT_FAULTS } from './faults.js';

const SEEDS_MAX = 1000;

const each = (start, ends) => ends.map((end) => `${start} ${end}`);

/** A run with no violation says nothing about a branch that it never took. */
const MUST_HAPPEN = [
  ...each('fault:', Object.keys(SPLIT_FAULTS)),
  'logged: transfer-finished',
  ...each('partitions:', [
    ...[2, 3, 4, 'shared members', 'overlapping members', 'own members'],
    ...each('global', ['committed', 'staleRead', 'held', 'abandoned', 'overdrawn', 'noSuchPayee']),
    ...each('held,', [
      'reads what is to be written',
      'scans what is to be written',
      'writes what was read',
      'writes what was scanned',
      'writes what is to be written',
      'needs an account that is in use',
    ]),
    ...['deferred', 'snapshot spoilt', 'late outcome', 'read met a hold'],
    ...['move held', 'move started again', 'sum read', 'watch resumed'],
    ...['grant or revoke', "another's change of members delivered"],
    ...each('faulty client', [
      'sends to some',
      'sends another to each',
      'sends late',
      'sends to the unconcerned',
      'asks for an absurd round',
    ]),
    ...each('faulty node', [
      'withheld letters',
      'forged letters',
      'replayed letters',
      'hid a hold',
      'passed a vote off as an outcome',
    ]),
    ...each('delivery by a faulty node,', ['withheld', 'forged', 'replayed', 'renumbered']),
  ]),
];

describe('the simulator, with several partitions', () => {
  it('meets every fault, every adversary and every rare branch, with no violation', async () => {
    const unmet = new Set(MUST_HAPPEN);
    for (let seed = FIXED_SPLIT_SEEDS + 1; unmet.size > 0 && seed <= SEEDS_MAX; seed++)
      for (const name of await requireClean(seed, true)) unmet.delete(name);
    assert.deepEqual([...unmet], []);
  }).timeout(900_000);
});
