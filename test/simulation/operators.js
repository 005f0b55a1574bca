// The people who run the nodes while the members change: they start newcomers early or late, have the
// admins approve, and stop a node that says it may be stopped, or lose its key to the adversary.

import { toBytes } from '../../dist/crypto/bytes.js';
import { Key } from '../../dist/node/storage/keys.js';
import { haunt } from './adversaries/ghost.js';

const POLL_MS = 100;

export async function changeMembers(world, council) {
  const { plan, random, auditor, counters } = world;
  const [clock] = council.admins;
  const until = async (isDone) => {
    while (!isDone() && world.violations.size === 0) await clock.sleep(POLL_MS);
  };
  // A founder that has never met the others counts among the f once the members have changed.
  const founders = world.correctMachines.filter(({ member }) => member < plan.size);
  await until(() => founders.every((machine) => machine.hasJoined));

  const { governance } = auditor.model;
  for (const [index, { pauseMs, waits }] of plan.changes.entries()) {
    const [before, after] = plan.rosters.slice(index);
    if (world.isStormy) await clock.sleep(pauseMs);
    for (const member of after.filter((each) => !before.includes(each)))
      world.scheduler.after(random.pick([0, 0, random.between(0, 3000)]), () =>
        install(world, member),
      );
    const wasWaiting = governance.waiting !== undefined;
    await council.carry({ members: changeBetween(world, before, after) });
    if (wasWaiting)
      counters.add(`waiting change ${governance.waiting ? 'built on' : 'called off'}`);
    if (waits || index === plan.changes.length - 1) await until(() => !governance.waiting);
  }
}

export function changeBetween({ plan, keys }, before, after) {
  const seatOf = (member) => plan.nodes[member].seat;
  const sitterIn = (roster, member) => roster.find((each) => seatOf(each) === seatOf(member));
  const entryOf = (member) => ({
    name: toBytes(`node${seatOf(member)}`),
    key: toBytes(keys.nodes[member].publicKey),
    address: toBytes(`node${plan.nodes[member].address}.invalid:1`),
  });
  const arrivals = after.filter((member) => !before.includes(member));
  const leavers = before.filter((member) => sitterIn(after, member) === undefined);
  return {
    remove: leavers.map((member) => entryOf(member).name),
    replace: arrivals.filter((member) => sitterIn(before, member) !== undefined).map(entryOf),
    add: arrivals.filter((member) => sitterIn(before, member) === undefined).map(entryOf),
  };
}

export function install({ machines, plan, counters }, member) {
  const sharers = machines.filter(
    ({ host }) => host === `node${plan.nodes[member].address}.invalid`,
  );
  if (sharers.some((machine) => machine.member > member && machine.isInService)) return;
  for (const machine of sharers.filter((each) => each.member < member)) {
    counters.add('successor at the same address');
    machine.decommission();
  }
  for (const machine of sharers.filter((each) => each.member === member)) machine.commission();
}

/** The machine has logged that the others go on without it. */
export function onRetired(world, machine) {
  const { plan, scheduler, random, counters } = world;
  const fate = plan.fates[machine.member];
  if (fate === 'runs on') return;
  scheduler.after(random.pick([0, random.between(0, 1000)]), () => {
    if (!machine.isInService || !leavesSignposts(world, machine)) return;
    counters.add(`retired node ${fate}`);
    machine.decommission();
    if (fate === 'stolen') haunt(world, machine);
  });
}

/** A client that knows only an old roster needs one of those members to tell it of the next. */
function leavesSignposts({ known, correctMachines }, leaver) {
  const others = correctMachines.filter((other) => other !== leaver && other.isInService);
  return known.rosters.every(({ group: { members } }, number) => {
    const canTell = ({ key, disks }) =>
      members.includes(key) && disks.ledger.records.has(Key.change(number));
    return !members.includes(leaver.key) || others.some(canTell);
  });
}
