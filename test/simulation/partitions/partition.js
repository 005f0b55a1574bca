import { SessionPost } from '../../../dist/client/partitions/post.js';
import { corruptionOf } from '../adversaries/index.js';
import { Machine } from '../world/machine.js';
import { SimulatedNetwork } from '../world/network.js';
import { World } from '../world/world.js';
import { CROOK, crookOf } from './adversaries/crook.js';
import { crookedPost } from './adversaries/crooked-post.js';
import { Books } from './books.js';

/** Its machines are clients of the other partitions, so what befalls them here is felt there too. */
class PartitionNetwork extends SimulatedNetwork {
  #run;

  constructor(world) {
    super(world);
    this.#run = world.run;
  }

  resetConnectionsOf(machine) {
    for (const { network } of this.#run.partitions) network.#resetHere(machine);
  }

  #resetHere(machine) {
    super.resetConnectionsOf(machine);
  }
}

/** One partition of a run, with its own machines, network, storm and watchman. */
export class Partition extends World {
  constructor(run, cluster) {
    const { plan, random, print, keys, scheduler, counters, clients, violations } = run;
    const number = cluster.group.partition;
    super({ ...plan, ...plan.byPartition[number] }, random, print, { cluster, keys });
    Object.assign(this, { run, number, scheduler, counters, clients, violations });
    this.network = new PartitionNetwork(this);
    this.auditor = new Books(this);
    // It judges by the model of a ledger in one piece.
    this.doorman = { watch: () => undefined };
    for (const member of new Set(this.plan.rosters.flat())) this.#build(member);
  }

  partsOf(machine) {
    const { run, cluster, keys, random } = this;
    const { key, member, process: clock } = machine;
    const post = new SessionPost(
      { cluster, signer: keys.nodes[member], onMisbehaviour: run.onMisbehaviour },
      { transport: run.network.transportFor(machine, key), clock, randomBytes: random.bytes },
    );
    return { post: machine.isCorrect ? post : crookedPost(this, machine, post) };
  }

  fail(violation) {
    this.run.fail(`partition ${this.number}: ${violation}`);
  }

  trace(line) {
    this.run.trace(`p${this.number} ${line}`);
  }

  #build(member) {
    const name = this.plan.faulty[member];
    const corrupt = name && (name === CROOK ? crookOf : corruptionOf)(this, member, name);
    this.machines.push(new Machine(this, member, { isCorrect: !name, corrupt }));
    if (name !== 'twin') return;
    this.machines.push(Object.assign(new Machine(this, member, { isCorrect: false }), { side: 1 }));
    this.counters.add('adversary: twin');
  }
}
