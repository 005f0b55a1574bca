import { isDeepStrictEqual } from 'node:util';
import { Administration } from '../../../dist/client/administration.js';
import { Session } from '../../../dist/client/cluster/session.js';
import { SessionDatabase } from '../../../dist/client/database.js';
import { VeridurError } from '../../../dist/client/protocol/errors.js';
import { numberOfNode } from '../world/identities.js';
import { Place } from '../world/network.js';
import { Process } from '../world/scheduler.js';

/** Long enough to outlast any storm, and then a run of faulty leaders. */
export const PATIENT_MS = 80_000;
export const UNANSWERED = ['UNAVAILABLE', 'OUTCOME_UNKNOWN', 'BAD_PROOF'];

/** The shipped SDK on simulated ports. It starts from the cluster file of the genesis. */
export class Client extends Place {
  constructor(
    world,
    name,
    signer,
    { isImpatient = world.plan.impatientClients, cache, node } = {},
  ) {
    super();
    const { scheduler, network, cluster, random, plan } = world;
    Object.assign(this, { world, name, key: signer.publicKey });
    this.process = new Process(scheduler, this);
    const liars = Object.keys(plan.faulty).filter((member) => member < plan.size);
    // One that names a member asks no replica while that member serves it.
    const namesLiar = liars.length > 0 && random.chance(plan.replicas ? 0.1 : 0.5);
    const settings = {
      cluster,
      signer,
      node: node ?? (namesLiar ? `node${random.pick(liars)}` : undefined),
      timeoutMs: isImpatient ? random.between(200, 1500) : PATIENT_MS,
      onMisbehaviour: world.onMisbehaviour,
    };
    const transport = network.transportFor(this, signer.publicKey);
    this.connect(settings, { transport, clock: this.process, randomBytes: random.bytes }, cache);
    world.clients.push(this);
  }

  connect(settings, ports, cache) {
    this.session = new Session(settings, ports);
    this.sessions = [this.session];
    this.db = new SessionDatabase(this.session, cache);
    this.administration = new Administration(this.session);
  }

  get mayMeetPruning() {
    return this.world.plan.prunes;
  }

  /** As if a faulty member had been the fastest of late. */
  favourLiar() {
    const { plan, random } = this.world;
    for (const { ranking } of this.sessions) {
      const liars = ranking.inRosterOrder.filter(
        ({ member }) => plan.faulty[numberOfNode(member.key)],
      );
      if (liars.length > 0) ranking.promote(random.pick(liars));
    }
  }

  sleep(delayMs) {
    return new Promise((resolve) => this.process.after(delayMs, resolve));
  }

  /** Takes about `count` steps through the storm, and then one to show that it is served again. */
  async repeat(count, step) {
    const { plan, random } = this.world;
    for (let done = 0; done < count && this.world.isStormy; done++) {
      await this.sleep(random.chance(0.3) ? 0 : random.between(0, (2 * plan.stormMs) / count));
      await step();
    }
    await this.sleep(Math.max(0, plan.stormMs + 1 - this.process.monotonicMs()));
    await step();
  }

  /** `call` resolves to 'committed' or an error's code. With time enough, it must get an answer. */
  async demandAnswer(call) {
    const { world, name } = this;
    if (!world.isStormy) for (const { settings } of this.sessions) settings.timeoutMs = PATIENT_MS;
    const mustFinish = this.sessions[0].settings.timeoutMs === PATIENT_MS;
    const result = await call();
    world.trace(`${name}: ${result}`);
    world.counters.add(`client: ${result}`);
    if (
      mustFinish &&
      (UNANSWERED.includes(result) || (result === 'PRUNED' && !this.mayMeetPruning))
    )
      world.fail(`${name} got ${result} long after the network had healed`);
    return result;
  }

  /** Resolves to the call's `value` or its `error`, with a `code`. An outcome must be the ledger's. */
  async attempt(call) {
    let [value, error] = [];
    const code = await this.demandAnswer(async () => {
      try {
        value = await call();
        return 'committed';
      } catch (thrown) {
        if (!(thrown instanceof VeridurError)) throw thrown;
        return (error = thrown).code;
      }
    });
    const { id } = error ?? value ?? {};
    if (id && code !== 'OUTCOME_UNKNOWN') this.#requireOutcome(id, code, value);
    return { code, value, error };
  }

  /** Attempts the same until it is answered. */
  async insist(call) {
    for (;;) {
      const result = await this.attempt(call);
      if (!UNANSWERED.includes(result.code) || this.world.violations.size > 0) return result;
      await this.sleep(50);
    }
  }

  requireEqual(what, actual, expected) {
    if (isDeepStrictEqual(actual, expected)) return;
    const [got, wanted] = [actual, expected].map((each) => JSON.stringify(each));
    this.world.fail(`${this.name} read ${what} as ${got}, where the model has ${wanted}`);
  }

  #requireOutcome(id, code, commit) {
    const { verdict, height, heights = [height] } = this.world.auditor.outcomes.get(id) ?? {};
    const isTrue =
      code === (CODE_OF_VERDICT[verdict] ?? (verdict && 'REFUSED')) &&
      (!commit ||
        (heights.includes(commit.height) && commit.duplicate === (verdict === 'duplicate')));
    if (!isTrue) this.world.fail(`${this.name} got ${code} where the ledger says ${verdict}`);
  }
}

const CODE_OF_VERDICT = {
  committed: 'committed',
  duplicate: 'committed',
  staleRead: 'CONFLICT',
  staleRange: 'CONFLICT',
  held: 'CONFLICT',
  abandoned: 'CONFLICT',
  unauthorized: 'UNAUTHORIZED',
  inexactAmount: 'INVALID_INPUT',
};
