// The faults in which a correct node loses what it had synced. It then counts among the f until it has
// recovered, so they strike only while there is room for one more.

import { faultsTolerated } from '../../dist/crypto/certificate.js';

/** These adversaries vote as they should, so the others can do without one more node. */
export const GOOD_VOTERS = [
  'forge-reads',
  'stale-reads',
  'omit-keys',
  'lie-outcomes',
  'bad-source',
  'old-guard',
];
const nothing = () => undefined;

function mayStrike({ plan, correctMachines }, machine) {
  const others = correctMachines.filter((other) => other !== machine && other.isRecovering);
  const isAmiss = (member) =>
    others.some((other) => other.member === member) ||
    (member in plan.faulty && !GOOD_VOTERS.includes(plan.faulty[member]));
  const hasRoom = (roster) => roster.filter(isAmiss).length < faultsTolerated(roster.length);
  const rosters = plan.rosters.filter((roster) => roster.includes(machine.member));
  return machine.isInService && rosters.every(hasRoom);
}

function victimOf(world) {
  const candidates = world.correctMachines.filter((machine) => mayStrike(world, machine));
  return candidates.length === 0 ? undefined : world.random.pick(candidates);
}

export const DISK_FAULTS = {
  'store lost'(world) {
    const machine = victimOf(world);
    const lost = world.random.pick([
      { ledger: [] },
      { consensus: [] },
      { ledger: [], consensus: [] },
    ]);
    machine?.loseData(lost, { isToldToRejoin: world.random.chance(0.2) });
    return () => machine?.start();
  },
  /** The worst moment, and nobody tells the node. */
  'wiped just after a vote'(world) {
    const machine = victimOf(world);
    if (machine === undefined) return nothing;
    machine.onVote = () => {
      machine.onVote = undefined;
      world.scheduler.after(0, () => {
        if (!mayStrike(world, machine)) return;
        machine.loseData({ ledger: [], consensus: [] }, { isToldToRejoin: false });
        machine.start();
      });
    };
    return () => (machine.onVote = undefined);
  },
  'old copy put back'(world) {
    const machine = victimOf(world);
    if (machine === undefined) return nothing;
    const { ledger, consensus } = machine.disks;
    const copy = { ledger: [...ledger.records], consensus: [...consensus.records] };
    return () => {
      if (!mayStrike(world, machine)) return;
      machine.loseData(copy, { isToldToRejoin: true });
      machine.start();
    };
  },
  /** Of a record that perhaps only the scrub will read. */
  rot(world) {
    const machine = victimOf(world);
    const disk = machine?.disks[world.random.pick(['ledger', 'ledger', 'consensus'])];
    const keys = [...(disk?.records.keys() ?? [])].filter((key) =>
      /^[A-Z]|^stable|^view|^prepared/.test(key),
    );
    if (keys.length > 0) disk.rotten.add(world.random.pick(keys));
    return nothing;
  },
};
