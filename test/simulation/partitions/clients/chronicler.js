import { Choices } from '../../../history/programs.js';
import { runReadOnly, runTransaction } from '../../../history/workload.js';
import { borderSetOf, listOf, ownSetOf } from '../keys.js';
import { SplitClient } from './client.js';

/** The keys of one transaction, which keeps to some partitions. */
class ChoicesIn extends Choices {
  constructor({ random, plan }, partitions) {
    super(random.fraction, plan.keyCount);
    Object.assign(this, { partitions, listCount: plan.keyCount });
  }

  list() {
    return listOf(this.oneOf(this.partitions), this.below(this.listCount));
  }

  set() {
    const isAcross = this.partitions.length > 1 && this.chance(0.6);
    return isAcross
      ? borderSetOf(Math.max(...this.partitions))
      : ownSetOf(this.oneOf(this.partitions));
  }
}

/** Holds every right, and runs the history checker's workload, with local and global transactions. */
export class SplitChronicler extends SplitClient {
  #context;

  constructor(run, history, number) {
    super(run, `client ${number}`, run.keys.chroniclers[number]);
    this.#context = { db: this.db, client: number, history };
    this.#overhear();
  }

  async work() {
    const { random, plan } = this.world;
    await this.keepBusy(() => {
      const count = random.chance(plan.localShare) ? 1 : random.integer(2, this.sessions.length);
      const choices = new ChoicesIn(this.world, this.drawPartitions().slice(0, count));
      return this.demandAnswer(() => runTransaction({ ...this.#context, choices }));
    });
  }

  /** Without it, nothing would show the fate of the last writes. */
  readEverything() {
    const partitions = [...this.sessions.keys()];
    const lists = partitions.flatMap((partition) => [0, 1].map((each) => listOf(partition, each)));
    const sets = [...partitions.map(ownSetOf), ...partitions.slice(1).map(borderSetOf)];
    return this.demandAnswer(() =>
      runReadOnly({ ...this.#context, isStrict: true }, (recorder) =>
        Promise.all([recorder.readMany(lists), ...sets.map((prefix) => recorder.scan(prefix))]),
      ),
    );
  }

  /** Notes what the SDK tells only in words and cursors, and counts its moves to global snapshots. */
  #overhear() {
    const { committer, snapshots } = this.backend;
    const { history, client } = this.#context;
    const running = () =>
      history.transactions.findLast((each) => each.client === client && each.ended === Infinity);

    const submit = committer.submit.bind(committer);
    committer.submit = async (...given) => {
      const record = running() ?? {};
      const decision = await submit(...given);
      const heard = (decision.parts ?? [decision]).map(
        ({ certified }) => certified.cluster.group.partition,
      );
      record.unheardFrom = [...this.sessions.keys()].filter((each) => !heard.includes(each));
      record.wasInTheWay = ['held', 'abandoned'].includes(decision.verdict);
      return decision;
    };

    const obtain = snapshots.obtain.bind(snapshots);
    snapshots.obtain = (set) => {
      const record = running();
      if (record?.operations.length > 0) record.movedAfter = record.operations.length;
      if ((set & (set - 1)) === 0) this.world.counters.add('partitions: read met a hold');
      return obtain(set);
    };
  }
}

export function countMoves({ counters }, { transactions }) {
  for (const { movedAfter, operations, outcome } of transactions) {
    if (operations.length > movedAfter) counters.add('partitions: move held');
    else if (movedAfter && outcome === 'conflict') counters.add('partitions: move started again');
  }
}
