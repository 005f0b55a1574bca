import { Session } from '../../dist/client/cluster/session.js';
import { SessionDatabase } from '../../dist/client/database.js';
import { readEverything, runTransaction } from '../history/workload.js';
import { Place } from './world/network.js';
import { Process } from './world/scheduler.js';

/** Long enough to outlast any storm, and then a run of faulty leaders. */
export const PATIENT_MS = 80_000;

/** The shipped SDK on simulated ports, running the history checker's workload. */
export class Client extends Place {
  #world;
  #history;
  #number;
  #settings;
  #db;

  constructor(world, history, number) {
    super();
    const { scheduler, network, cluster, random, plan } = world;
    [this.#world, this.#history, this.#number] = [world, history, number];
    this.process = new Process(scheduler, this);
    const signer = world.clientSigners[number];
    const liars = Object.keys(plan.faulty);
    this.#settings = {
      cluster,
      signer,
      node: liars.length > 0 && random.chance(0.5) ? `node${random.pick(liars)}` : undefined,
      timeoutMs: plan.impatientClients ? random.between(200, 1500) : PATIENT_MS,
      onMisbehaviour({ node, reason }) {
        world.counters.add('liar caught');
        if (world.correctMachines.some(({ name }) => name === node))
          world.fail(`correct ${node} was called a liar: ${reason}`);
      },
    };
    const ports = {
      transport: network.transportFor(this, signer.publicKey),
      clock: this.process,
      randomBytes: random.bytes,
    };
    this.#db = new SessionDatabase(new Session(this.#settings, ports));
  }

  /** Works through the storm, and then shows that it is served again. */
  async work() {
    const { plan, random } = this.#world;
    const sleep = (delayMs) => new Promise((resolve) => this.process.after(delayMs, resolve));
    for (let done = 0; done < plan.transactionsEach && this.#world.isStormy; done++) {
      await sleep(
        random.chance(0.3) ? 0 : random.between(0, (2 * plan.stormMs) / plan.transactionsEach),
      );
      await this.#run(runTransaction);
    }
    await sleep(Math.max(0, plan.stormMs + 1 - this.process.monotonicMs()));
    await this.#run(runTransaction);
  }

  readEverything() {
    return this.#run(readEverything);
  }

  async #run(operation) {
    const world = this.#world;
    if (!world.isStormy) this.#settings.timeoutMs = PATIENT_MS;
    const mustFinish = this.#settings.timeoutMs === PATIENT_MS;
    const { random, plan } = world;
    const result = await operation({
      db: this.#db,
      client: this.#number,
      history: this.#history,
      random: random.fraction,
      keyCount: plan.keyCount,
    });
    world.trace(`client ${this.#number}: ${result}`);
    world.counters.add(`client: ${result}`);
    const isAnswered =
      result === 'committed' || result === 'CONFLICT' || (result === 'PRUNED' && plan.prunes);
    if (mustFinish && !isAnswered) {
      world.fail(`client ${this.#number} got ${result} long after the network had healed`);
    }
  }
}
