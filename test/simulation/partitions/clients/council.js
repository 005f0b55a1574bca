import { operate } from '../../../../dist/client/cluster/submitter.js';
import { drawRightsAction } from '../../clients/council.js';
import { changeBetween, install } from '../../operators.js';
import { SplitClient } from './client.js';

const POLL_MS = 100;

/** The admins, whose every action is a global transaction. Two of them may act at once. */
export class SplitCouncil {
  #run;

  constructor(run) {
    this.#run = run;
    this.admins = run.keys.admins.map(
      (signer, number) => new SplitClient(run, `admin ${number}`, signer, { isImpatient: false }),
    );
  }

  work() {
    const { plan } = this.#run;
    const rights = Array.from({ length: plan.rightsChanges }, () => this.#changeRights());
    return Promise.all([...rights, plan.change && this.#changeMembers()]);
  }

  async #changeRights() {
    const { random, keys, plan, counters } = this.#run;
    await this.admins[0].sleep(random.pick([0, random.between(0, plan.stormMs)]));
    await this.#carry(drawRightsAction(random, [keys.drifter]));
    counters.add('partitions: grant or revoke');
  }

  async #changeMembers() {
    const run = this.#run;
    const { random, plan } = run;
    const { before, after, partitions } = plan.change;
    const worlds = run.partitions.filter((world) => world.plan.rosters.length > 1);
    // A founder that has never met the others counts among the f once the members have changed.
    const founders = worlds.flatMap((world) => world.correctMachines);
    await this.#until(() => founders.every((each) => each.member >= plan.size || each.hasJoined));
    if (run.isStormy) await this.admins[0].sleep(random.between(0, plan.stormMs / 2));
    for (const world of worlds)
      for (const member of after.filter((each) => !before.includes(each)))
        run.scheduler.after(random.pick([0, random.between(0, 1000)]), () =>
          install(world, member),
        );
    await this.#carry({ members: { ...changeBetween(run, before, after), partitions } });
    await this.#until(() => worlds.every(({ known }) => known.rosters.length > 1));
    run.counters.add(`partitions: members changed in ${partitions === 0 ? 'all' : 'one'}`);
    // The other partitions must take the new members' votes.
    await new SplitClient(run, 'the newest client', run.keys.banker, {
      isImpatient: false,
    }).requireCommit();
  }

  /** The admins approve in turn, until it has taken effect. */
  async #carry(action) {
    const order = this.#run.random.shuffled(this.admins);
    for (let turn = 0; this.#run.violations.size === 0; turn++) {
      const admin = order[turn % order.length];
      const { value } = await admin.insist(() =>
        operate(admin.backend.committer, { approve: action }),
      );
      if (value?.decision.verdict === 'committed' && value.decision.approvalsLacking === 0) return;
    }
  }

  async #until(isDone) {
    while (!isDone() && this.#run.violations.size === 0) await this.admins[0].sleep(POLL_MS);
  }
}
