// The invariants that are checked once, on the correct nodes' disks, when a run has come to rest.

import { Tip } from '../../dist/node/storage/generated/storage.js';
import { Key } from '../../dist/node/storage/keys.js';

export function tipOf({ disks }) {
  const bytes = disks.ledger.records.get(Key.tip);
  return bytes === undefined ? { height: 0, certified: 0, firstBlock: 1 } : Tip.decode(bytes);
}

export function auditLogs(world) {
  const { plan } = world;
  for (const { name, disks } of world.correctMachines) {
    const logged = [...disks.consensus.records.keys()]
      .map((key) => /^(?:accepted|prepared)\/(\d+)/.exec(key)?.[1])
      .filter(Boolean);
    if (new Set(logged).size > plan.tuning.window)
      world.fail(`${name}'s log is longer than its window`);
  }
}
