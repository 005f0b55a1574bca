// Invariants of what nodes keep on their disks.

import { verifyFile } from '../../dist/client/proofs/verify-file.js';
import { fromHex } from '../../dist/crypto/bytes.js';
import { Tip } from '../../dist/node/storage/generated/storage.js';
import { Key } from '../../dist/node/storage/keys.js';
import { numberOfNode } from './world/identities.js';

export function tipOf({ disks }) {
  const bytes = disks.ledger.records.get(Key.tip);
  return bytes === undefined ? { height: 0, certified: 0, firstBlock: 1 } : Tip.decode(bytes);
}

/** Whichever node files it, evidence must verify with the genesis, and be against a faulty key. */
export function judgeEvidence(world, text) {
  try {
    const member = numberOfNode(fromHex(verifyFile(world.cluster, text, 'evidence').key));
    const adversary = world.plan.faulty[member];
    if (adversary === undefined) world.fail(`there is evidence against correct node${member}`);
    else world.counters.add(`accused: ${adversary}`);
  } catch (error) {
    // The node would take it for a failed write, and try again.
    world.fail(error.stack);
  }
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
