// The invariants that are checked once, on the correct nodes' disks, when a run has come to rest.

import { decodeOutcome } from '../../dist/client/protocol/outcome.js';
import { verifySubmission } from '../../dist/client/protocol/submission.js';
import { unlessRejected } from '../../dist/crypto/assert.js';
import { BlockBatch, BlockOutcomes, Tip } from '../../dist/node/storage/generated/storage.js';
import { Key } from '../../dist/node/storage/keys.js';

export function tipOf({ disks }) {
  const bytes = disks.ledger.records.get(Key.tip);
  return bytes === undefined ? { height: 0, certified: 0, firstBlock: 1 } : Tip.decode(bytes);
}

export function auditLedger(world) {
  const { cluster, counters, watchman, plan } = world;
  const ordered = new Set();
  const decided = new Set();
  for (let height = 1; height < watchman.headers.length; height++) {
    const { batch, outcomes } = watchman.bodies[height];
    if (height > 1 && watchman.headers[height]?.parent !== watchman.headers[height - 1]?.hash) {
      world.fail(`block ${height} does not follow from the block before`);
    }
    for (const payload of BlockBatch.decode(batch).payloads) {
      const submission = unlessRejected(() => verifySubmission(cluster.group, payload));
      if (submission === undefined) counters.add('invalid payload ordered');
      for (const { id } of submission?.transactions ?? []) {
        if (ordered.has(id)) counters.add('transaction ordered twice');
        ordered.add(id);
      }
    }
    for (const outcome of BlockOutcomes.decode(outcomes).outcomes) {
      const { id, verdict } = decodeOutcome(outcome);
      if (decided.has(id)) world.fail(`a transaction got a second outcome in block ${height}`);
      if (!ordered.has(id))
        world.fail(`block ${height} has an outcome for a transaction that nobody signed`);
      decided.add(id);
      counters.add(`outcome: ${verdict}`);
    }
  }

  for (const { name, disks } of world.correctMachines) {
    const logged = [...disks.consensus.records.keys()]
      .map((key) => /^(?:accepted|prepared)\/(\d+)/.exec(key)?.[1])
      .filter(Boolean);
    if (new Set(logged).size > plan.tuning.window)
      world.fail(`${name}'s log is longer than its window`);
  }
}
