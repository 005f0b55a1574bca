import assert from 'node:assert/strict';
import { ADVERSARIES } from './adversaries/index.js';
import { REPLICA_FAULTS } from './replicas/machine.js';
import { REPLICA_LIES } from './replicas/plan.js';
import { FIXED_SEEDS, requireClean } from './seeds.js';
import { FAULTS, LASTING_FAULTS } from './storm.js';

const SEEDS_MAX = 2000;

/** A run with no violation says nothing about a branch that it never took. */
const MUST_HAPPEN = [
  ...[4, 5, 6, 7, 8, 9, 10].map((size) => `size: ${size}`),
  ...Object.keys({ ...FAULTS, ...LASTING_FAULTS }).map((name) => `fault: ${name}`),
  ...[...Object.keys(ADVERSARIES), 'faulty client', 'lock hog', 'thief', 'ghost', 'old-guard'].map(
    (name) => `adversary: ${name}`,
  ),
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
  'committed on a hot key',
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

  ...['duplicate', 'idReused', 'overdrawn', 'unauthorized'].map(
    (verdict) => `transfer: ${verdict}`,
  ),
  ...['read', 'scan', 'feed'].flatMap((kind) =>
    ['answered', 'refused'].map((result) => `${kind} by a limited key: ${result}`),
  ),
  ...['waiting', 'unauthorized'].map((result) => `approve grant: ${result}`),
  ...[
    'after a view change',
    'during a partition',
    'that leaves no founder',
    'to fewer members',
    'to more members',
    'while a correct member is down',
  ].map((circumstance) => `handover ${circumstance}`),
  'newcomer voted before its nonce was ordered',
  'retry after OUTCOME_UNKNOWN was a duplicate',
  'update: unauthorized',

  ...['twin', 'equivocate'].map((name) => `accused: ${name}`),
  ...['committed', 'aborted', 'pending', 'never'].map(
    (fate) => `told after OUTCOME_UNKNOWN: ${fate}`,
  ),
  'cache moved on during a transaction',
  'history of several changes checked',
  'log forged by retired members',
  'outcome backdated by retired members',
  'read at a height of earlier members',
  'read by log: present keys',
  'read from the cache alone',
  'read with maxAgeMs',
  'receipt of later members verified',
  'snapshot isolation: second committer lost',
  'snapshot isolation: stale read allowed',
  'watch crossed a change of members',
  'watch overtaken by pruning',
  'watch resumed by a new client',
  'watch resumed within a transaction',

  // The four executions of Sciascia and Pedone, "RAM-DUR", section 4.1.
  'caching 1: owner asked for a version that it has not reached',
  'caching 2: write passed during a fetch',
  'caching 3: old version cached while the replica was ahead',
  'caching 4: version dropped while an older one stayed',
  ...['read', 'feed', 'copy', 'follow', 'values'].map((kind) => `replica's value checked: ${kind}`),
  ...Object.keys(REPLICA_FAULTS).map((name) => `replica fault: ${name}`),
  ...REPLICA_LIES.map((name) => `replica adversary: ${name}`),
  'lying replica caught',
  'replica crossed a change of members',
  'replica outdated',
  'replica refused a limited key',
  'replica resumed from its disk',
  'replica served a snapshot that is not the newest',
];

describe('the simulator', () => {
  // Any change to what nodes send changes every run, so no fixed number of seeds would stay enough.
  it('meets every fault, every adversary and every rare branch, with no violation', async () => {
    const unmet = new Set(MUST_HAPPEN);
    for (let seed = FIXED_SEEDS + 1; unmet.size > 0 && seed <= SEEDS_MAX; seed++)
      for (const name of await requireClean(seed)) unmet.delete(name);
    assert.deepEqual([...unmet], []);
  }).timeout(900_000);
});
