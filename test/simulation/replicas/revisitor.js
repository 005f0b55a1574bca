// Two clients that give a replica's cache a hard time: one keeps rewriting a few large values, and the
// other keeps coming back to them, as they are and as they were.

import { owns } from '../../../dist/client/protocol/slice.js';
import { Client } from '../clients/client.js';
import { USER } from '../model/ledger.js';

const PAGES = ['page/a', 'page/a', 'page/a', 'page/b'];

/** Returns their work. */
export function gatherRevisitors(world) {
  const signer = world.keys.chroniclers[4];
  const fetchers = world.replicas.filter(
    ({ isCorrect, slice }) => isCorrect && !owns(slice, USER + PAGES[0]),
  );
  const { name } = world.random.pick(fetchers.length > 0 ? fetchers : world.replicas);
  const rewriter = new Rewriter(world, 'the rewriter', signer);
  const revisitor = new Revisitor(world, 'the revisitor', signer, { node: name });
  return async () => {
    await Promise.all([
      rewriter.repeat(6, () => rewriter.write(1)),
      revisitor.repeat(6, () => revisitor.visit(4)),
    ]);
    // Little may have been committed in the storm.
    await Promise.all([rewriter.write(3), revisitor.visit(8)]);
    await revisitor.visit(12);
  };
}

class Rewriter extends Client {
  #count = 0;

  async write(times) {
    const { random, plan } = this.world;
    const put = () => this.db.put(random.pick(PAGES), `${this.#count++}`.padEnd(plan.valueBytes));
    for (let done = 0; done < times; done++) await this.attempt(put);
  }
}

class Revisitor extends Client {
  /** A node that starts from a snapshot never has the ones before it. */
  get mayMeetPruning() {
    return super.mayMeetPruning || 'logged: transfer-finished' in this.world.counters.counts;
  }

  async visit(times) {
    for (let done = 0; done < times; done++) await this.#read();
  }

  #read() {
    const { random, auditor } = this.world;
    const key = random.pick(PAGES);
    const known = auditor.past.historyOf(key, this.session.seenHeight).slice(-3);
    const at = random.pick([undefined, ...known.map(({ height }) => height)]);
    const read = async (tx) => {
      const entries = await tx.getEntries([key]);
      const expected = [auditor.past.entryAt(key, tx.height)];
      this.requireEqual(`${key} at height ${tx.height}`, entries, expected);
    };
    return this.attempt(() => this.db.read(read, { at }));
  }
}
