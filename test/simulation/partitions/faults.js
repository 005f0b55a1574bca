// The faults that concern several partitions. Each partition has a storm of its own besides.

import { cut } from '../storm.js';

function takeDown({ random, scheduler }, machines) {
  for (const machine of machines) machine.crash({ silently: random.chance(0.3) });
  return () => {
    for (const machine of machines) scheduler.after(random.between(0, 200), () => machine.start());
  };
}

export const SPLIT_FAULTS = {
  'whole partition down': (run) => takeDown(run, run.random.pick(run.partitions).machines),
  'power cut to all partitions': (run) => takeDown(run, run.machines),
  'crash of a node in all its partitions'(run) {
    const { member } = run.random.pick(run.machines);
    return takeDown(
      run,
      run.machines.filter((machine) => machine.member === member),
    );
  },
  /** So a global transaction ends in one partition, and stays pending in the other. */
  'letters stopped one way'({ random, partitions }) {
    const [sender, receiver] = random.shuffled(partitions);
    return cut(sender, (from, to) => [from, to].some((end) => receiver.machines.includes(end)));
  },
  /** So what it sends reaches only some partitions. */
  'client cut off from a partition'({ random, partitions, clients }) {
    const client = random.pick(clients);
    return cut(random.pick(partitions), (from, to) => from === client || to === client);
  },
};
