// The faults that strike at random moments. Each returns the action that ends it.

import { faultsTolerated } from '../../dist/crypto/certificate.js';
import { DISK_FAULTS } from './disk-faults.js';

const HOUR_MS = 3_600_000;
const JAMMABLE = [
  'prePrepare',
  'prepare',
  'commit',
  'commit',
  'attestation',
  'viewChange',
  'newView',
  'fetchedBatch',
  'fetchedBlocks',
  'host',
];

const someOf = (random, items, share = 0.5) => new Set(items.filter(() => random.chance(share)));

/** The leader as often as all the others together. */
function victim({ machines, random, watchman }) {
  const running = machines.filter(({ isInService }) => isInService);
  const leader = running.find(({ member }) => member === watchman.leader);
  return (random.chance(0.5) && leader) || random.pick(running);
}

export function cut({ network, random }, stops) {
  const partition = { stops, isNoticed: random.chance(0.5) };
  network.cuts.add(partition);
  network.updateLinks();
  return () => {
    network.cuts.delete(partition);
    network.updateLinks();
  };
}

export const FAULTS = {
  'two-way partition'(world) {
    const side = someOf(world.random, [...world.machines, ...world.clients]);
    return cut(world, (from, to) => side.has(from) !== side.has(to));
  },
  'one-way partition'(world) {
    const side = someOf(world.random, [...world.machines, ...world.clients]);
    return cut(world, (from, to) => side.has(from) && !side.has(to));
  },
  isolation(world) {
    const machine = victim(world);
    return cut(world, (from, to) => from === machine || to === machine);
  },
  /** Such as "commits reach only node 2", the states that a view change must get right. */
  'one kind of message lost'({ jams, machines, random }) {
    const [type, deaf] = [random.pick(JAMMABLE), someOf(random, machines, 0.75)];
    const jam = (from, to, message) => message.type === type && deaf.has(to);
    jams.add(jam);
    return () => jams.delete(jam);
  },
  pause(world) {
    const { process } = victim(world);
    process.pause();
    return () => process.resume();
  },
  crash(world) {
    const machine = victim(world);
    machine.crash({ silently: world.random.chance(0.5) });
    return () => machine.start();
  },
  /** The worst moment: a node has just spoken, and what it said may not be on disk. */
  'crash just after a vote'(world) {
    const machine = victim(world);
    machine.onVote = () => {
      machine.onVote = undefined;
      world.scheduler.after(0, () => machine.crash({ silently: false }));
      world.scheduler.after(world.random.between(1, 50), () => machine.start());
    };
    return () => (machine.onVote = undefined);
  },
  'power cut to all'({ machines, scheduler, random }) {
    for (const machine of machines) {
      machine.crash({ silently: false });
      scheduler.after(random.between(1, 600), () => machine.start());
    }
    return () => undefined;
  },
  'failed write'(world) {
    const disk = world.random.pick(Object.values(victim(world).disks));
    disk.isFull = true;
    return () => (disk.isFull = false);
  },
  /** Of a client, or of one of the first f nodes: a quorum of wrong clocks would move ledger time. */
  'clock jump'({ machines, clients, random, plan }) {
    const count = Math.min(...plan.rosters.map(({ length }) => faultsTolerated(length)));
    const place = random.pick([...machines.slice(0, count), ...clients]);
    const jumpMs = random.pick([-HOUR_MS, HOUR_MS]);
    place.clockOffsetMs += jumpMs;
    return () => (place.clockOffsetMs -= jumpMs);
  },
};

/** These need a plan that is made for them. */
export const LASTING_FAULTS = {
  ...DISK_FAULTS,
  /** A node is cut off for long enough that the others may prune what it lacks. */
  'long absence'(world) {
    const machine = victim(world);
    const end = cut(world, (from, to) => from === machine || to === machine);
    world.scheduler.after(
      world.random.between(0, Math.max(0, world.plan.stormMs - world.scheduler.nowMs)),
      end,
    );
    return () => undefined;
  },
  /** As if the whole world had slept, for longer than any transaction lives. */
  'leap in time'({ scheduler }) {
    scheduler.leapMs += 150_000;
    return () => undefined;
  },
};

/** Starts those of `faults` that the plan names. Returns the action that ends them all. */
export function startFaults(world, faults) {
  const { plan, random, scheduler, counters } = world;
  const ends = new Set();
  const end = (action) => ends.delete(action) && action();

  function strike() {
    if (!world.isStormy) return;
    const name = random.pick(plan.faults);
    const lastsMs = random.pick([random.between(10, 300), random.between(300, 3000)]);
    world.trace(`fault: ${name}, for ${Math.round(lastsMs)} ms`);
    counters.add(`fault: ${name}`);
    const action = faults[name](world);
    ends.add(action);
    scheduler.after(lastsMs, () => end(action));
    scheduler.after(random.between(0, 2 * plan.faultEveryMs), strike);
  }
  if (plan.faults.length > 0) scheduler.after(random.between(0, plan.faultEveryMs), strike);
  return () => {
    world.trace('the storm ends');
    world.isStormy = false;
    for (const action of ends) end(action);
  };
}

/** With those that last from its start to its end. */
export function startStorm(world) {
  const endFaults = startFaults(world, { ...FAULTS, ...LASTING_FAULTS });
  if (world.plan.spoilsViews) world.jams.add(spoilViews(world));
  if (!Object.values(world.plan.faulty).includes('twin')) return endFaults;
  const rejoinSides = cut(world, (from, to) => from.side !== to.side);
  drawSides(world);
  return () => {
    world.isStormy = false;
    rejoinSides();
    endFaults();
  };
}

/**
 * Stops each view at another point: its prepares, or else its commits, reach one member only, and
 * the next leader may not hear from that member. So batches are left half decided, view after view.
 */
function spoilViews({ random, plan }) {
  const spoils = new Map();
  function spoilOf(view) {
    if (!spoils.has(view)) {
      spoils.set(view, {
        phase: random.pick(['prepare', 'prepare', 'prepare', 'commit', 'none']),
        lucky: random.integer(0, plan.nodes.length - 1),
        isUnheard: random.chance(0.6),
      });
    }
    return spoils.get(view);
  }
  return (from, to, { type, view }) => {
    if (type === 'viewChange')
      return spoilOf(view - 1).isUnheard && spoilOf(view - 1).lucky === from.member;
    if (type !== 'prepare' && type !== 'commit') return false;
    const { phase, lucky } = spoilOf(view);
    return type === phase && to.member !== lucky;
  };
}

/** Twins stay on opposite sides, so each side has one of them. Everyone else changes side at times. */
function drawSides(world) {
  const { plan, random, scheduler, network } = world;
  if (!world.isStormy) return;
  const singles = world.machines.filter(({ member }) => plan.faulty[member] !== 'twin');
  for (const places of [singles, world.clients]) {
    places.forEach(
      (place, index) => (place.side = plan.hasEvenSides ? index % 2 : random.integer(0, 1)),
    );
  }
  network.updateLinks();
  if (!plan.hasEvenSides) scheduler.after(random.between(100, 2000), () => drawSides(world));
}
