// The changes of members that a seed decides. Nodes go by number, and a later one has a higher. A
// change builds on one that still waits, so any of the rosters may come to sign, or be passed over.

import { faultsTolerated } from '../../dist/crypto/certificate.js';
import { ADVERSARIES } from './adversaries/index.js';

const SIZE_MAX = 8;
const FATES = ['runs on', 'stopped', 'stopped', 'stolen', 'stolen'];

/** Adds to the plan its `changes`, their `rosters`, the faulty newcomers, and what ends each leaver. */
export function withChanges(plan, random) {
  const [faulty, nodes, rosters, changes] = [
    { ...plan.faulty },
    [...plan.nodes],
    [...plan.rosters],
    [],
  ];
  const badOf = (roster) => roster.filter((member) => faulty[member]).length;
  const newcomer = (seat = nodes.length, address = nodes.length) =>
    nodes.push({ seat, address }) - 1;

  const moves = {
    add: (roster) => [
      ...roster,
      ...Array.from({ length: random.pick([1, 1, 3]) }, () => newcomer()),
    ],
    remove: (roster) => roster.toSpliced(random.integer(0, roster.length - 1), 1),
    replace(roster) {
      const leaver = random.pick(roster);
      // Its address is free only once it is stopped, which only a faulty one can be spared for.
      // Where data is lost, its votes are needed.
      const isInPlace = faulty[leaver] && !plan.losesData && random.chance(0.5);
      const { seat, address } = nodes[leaver];
      return roster.with(roster.indexOf(leaver), newcomer(seat, isInPlace ? address : undefined));
    },
    'replace all': (roster) => roster.map((member) => newcomer(nodes[member].seat)),
    /** Calls the last change off if it still waits, and else takes back members who have retired. */
    undo(roster) {
      const before = rosters.at(-2) ?? roster;
      const isPrefix = (short, long) => short.every((member, place) => member === long[place]);
      return isPrefix(before, roster) || isPrefix(roster, before) ? before : roster;
    },
  };
  const names = [
    'add',
    'add',
    'remove',
    'replace',
    'replace',
    'replace',
    'replace all',
    'undo',
    'undo',
  ];
  // Where admins give up and try again, an approval may come late, and so must be one that stays true.
  const count = plan.prunes ? 1 : random.pick([1, 1, 2, 2, 3, 4]);
  while (changes.length < count) {
    const [before, known] = [rosters.at(-1), nodes.length];
    const after = moves[random.pick(names)](before);
    const sizeMin = plan.losesData ? 4 : 2;
    const isSound =
      after !== before &&
      after.length >= sizeMin &&
      after.length <= SIZE_MAX &&
      nodes.length <= 2 * SIZE_MAX &&
      badOf(after) <= faultsTolerated(after.length);
    if (!isSound) {
      nodes.length = known;
      continue;
    }
    const room = faultsTolerated(after.length) - Number(plan.losesData === true);
    for (const member of after.filter((each) => each >= known)) {
      if (badOf(after) < room && random.chance(0.6))
        faulty[member] = random.chance(0.5)
          ? 'old-guard'
          : random.pick([...Object.keys(ADVERSARIES), 'silent']);
    }
    rosters.push(after);
    changes.push({ pauseMs: random.between(0, plan.stormMs / count), waits: random.chance(0.6) });
  }

  const fates = nodes.map((_, member) => {
    const terms = rosters.map((roster) => Number(roster.includes(member))).join('');
    // A retired node that has lost its data could not tell an old client where to go.
    return /^0*1+0+$/.test(terms) && !plan.losesData ? random.pick(FATES) : 'runs on';
  });
  return { ...plan, faulty, nodes, rosters, changes, fates };
}
