import { SessionDatabase } from '../../../../dist/client/database.js';
import { backendOf } from '../../../../dist/client/partitions/backend.js';
import { Sessions } from '../../../../dist/client/partitions/sessions.js';
import { Client } from '../../clients/client.js';

/** The shipped SDK, with a session for each partition. */
export class SplitClient extends Client {
  connect(settings, ports) {
    const sessions = new Sessions(settings, ports);
    this.sessions = sessions.all;
    this.backend = backendOf(sessions);
    this.db = new SessionDatabase(this.backend);
  }

  /** All of their numbers, in a random order. */
  drawPartitions() {
    return this.world.random.shuffled(this.sessions.keys());
  }

  /** Its steps follow closely, so that those of different clients meet. Then it must be able to commit. */
  async keepBusy(step) {
    const { plan, random } = this.world;
    for (let done = 0; done < plan.transactionsEach; done++) {
      if (random.chance(0.4))
        await this.sleep(random.between(0, plan.stormMs / plan.transactionsEach));
      this.#wander();
      await step();
    }
    await this.sleep(Math.max(0, plan.stormMs + 1 - this.process.monotonicMs()));
    await this.requireCommit(this.drawPartitions().slice(random.chance(0.25) ? 0 : -1));
  }

  /** To a faulty node, or to a correct one that may lag. */
  #wander() {
    const { random } = this.world;
    if (random.chance(0.2)) this.favourLiar();
    else if (random.chance(0.3))
      for (const { ranking } of this.sessions) ranking.promote(random.pick(ranking.inRosterOrder));
  }

  /** Once the network has settled. It writes a key of its own in each of these partitions. */
  async requireCommit(partitions = this.drawPartitions()) {
    const { code } = await this.attempt(() =>
      this.db.transact((tx) => {
        for (const partition of partitions) tx.put(`${partition}own/${this.name}`, '');
      }),
    );
    if (code !== 'committed') this.world.fail(`${this.name} cannot commit, and got ${code}`);
  }
}
