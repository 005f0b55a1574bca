// What must hold between the partitions.

import { BookKey } from '../../../dist/client/protocol/books.js';
import { SystemKey } from '../../../dist/client/protocol/governance.js';
import { isGlobalSnapshot } from '../../../dist/client/protocol/partitions/exchange.js';
import { toByteString, toHex } from '../../../dist/crypto/bytes.js';
import { isForAll, partIn } from './footprint.js';

/** The clients build only on what was acknowledged, and repeat only exactly. */
const NEVER_DESERVED = ['noSuchAsset', 'unauthorized', 'idReused'];

export class SplitAuditor {
  /**
   * By id in hex, each transaction that was ordered anywhere: the `partitions` that it concerns, and by
   * partition their `votes` and the `heights` of its outcomes, which all have one `verdict`.
   */
  outcomes = new Map();
  /** The payer and id of each transfer that has been made. */
  payments = new Set();
  #run;
  /** The ids of which a client was told "never". */
  #ruledOut = new Set();

  constructor(run) {
    this.#run = run;
  }

  ruleOut(id) {
    this.#ruledOut.add(id);
    if (this.outcomes.get(id)?.verdict)
      this.#run.fail('a client was told "never" of a decided transaction');
  }

  onOrdered(transaction) {
    const id = toHex(transaction.id);
    if (this.outcomes.has(id)) return;
    const { splits } = this.#run;
    const isConcerned = (partition) =>
      isForAll(transaction) ||
      Object.values(partIn(partition, splits, transaction)).some(({ length }) => length > 0);
    const partitions = [...this.#run.partitions.keys()].filter(isConcerned);
    this.outcomes.set(id, { transaction, partitions, votes: new Map(), heights: [] });
  }

  /** As its own partition wrote it into a letter. */
  onVote(id, voter, verdict) {
    this.outcomes.get(id)?.votes.set(voter, verdict);
  }

  /** Undefined unless the partition may have something to say of it. */
  entryFor(world, id) {
    const entry = this.outcomes.get(id);
    if (entry === undefined) return world.fail('it has an outcome of what nobody signed');
    if (entry.partitions.length > 0 && !entry.partitions.includes(world.number))
      return world.fail('it has an outcome of a transaction that does not concern it');
    if (entry.heights[world.number]) return world.fail('a transaction got a second outcome');
    return entry;
  }

  onOutcome(world, id, verdict, height) {
    const entry = this.outcomes.get(id);
    const { transaction, partitions, votes, verdict: first } = entry;
    [entry.verdict, entry.heights[world.number]] = [verdict, height];
    if (transaction.operation?.deliver) world.counters.add(`partitions: delivery ${verdict}`);
    if (partitions.length === 0) return;

    const isGlobal = partitions.length > 1;
    world.counters.add(`partitions: ${isGlobal ? 'global' : 'local'} ${verdict}`);
    if (NEVER_DESERVED.includes(verdict))
      world.fail(`a transaction is refused as ${verdict}, for what was only pending`);
    if (this.#ruledOut.has(id)) world.fail('it decides what a client was told "never" of');
    if (first !== undefined && first !== verdict)
      world.fail(`a transaction is ${verdict} here, and has the other verdict ${first} elsewhere`);
    if (isGlobal && !partitions.every((partition) => votes.has(partition)))
      world.fail('a global transaction ended before all its votes were cast');
    if (verdict !== 'committed' || first !== undefined) return;
    if ([...votes.values()].some((vote) => vote !== 'committed'))
      world.fail('a global transaction committed against a vote');
    for (const { payer, id: transferId } of transaction.transfers) {
      if (this.payments.has(`${payer} ${transferId}`)) world.fail('a transfer was made twice');
      this.payments.add(`${payer} ${transferId}`);
      if (isGlobal) world.counters.add('partitions: transfer between partitions');
    }
  }

  /** What is still to happen, in words, or undefined if nothing. */
  findUnfinished() {
    for (const { number, auditor: books, watchman } of this.#run.partitions) {
      const kinds = [books.keys.tally(), books.keys.part(''), books.keys.hold('')];
      const isLeftOver = (key) => kinds.some((kind) => key.startsWith(kind));
      if (watchman.headers.at(-1)?.exchange.heldKeys || [...books.state.keys()].some(isLeftOver))
        return `something stays pending or held in partition ${number}`;
    }
    for (const { partitions, votes, heights } of this.outcomes.values())
      if (votes.size > 0 && !partitions.every((partition) => heights[partition]))
        return 'a global transaction never ended in all its partitions';
    return undefined;
  }

  /** On a ledger that has come to rest. */
  audit() {
    const run = this.#run;
    const sums = new Map();
    for (const { auditor: books } of run.partitions)
      for (const { asset, balance } of books.accounts.values())
        sums.set(toByteString(asset), (sums.get(toByteString(asset)) ?? 0n) + BigInt(balance));
    for (const [asset, sum] of sums) if (sum !== 0n) run.fail(`the sum of ${asset} ends at ${sum}`);

    if (new Set(run.partitions.map((world) => this.#copiesIn(world))).size > 1)
      run.fail('the partitions differ in their rights, admins or assets');
    for (const first of run.partitions)
      for (const second of run.partitions.slice(first.number + 1))
        this.#checkSnapshots(first, second);
  }

  /** All of which every partition has a copy. */
  #copiesIn({ auditor: books, cluster }) {
    const { rights, owner, admins, approval } = SystemKey;
    const kinds = [rights(), owner(''), admins(cluster), approval(), BookKey.asset('')];
    const isCopy = (key) => kinds.some((kind) => key.startsWith(kind));
    const copies = [...books.state].filter(([key]) => isCopy(key));
    return `${copies.map(([key, value]) => key + toByteString(value)).sort()}`;
  }

  /** Every global snapshot, whether or not a client has read it. */
  #checkSnapshots(...worlds) {
    const [first, second] = worlds.map(({ watchman }) =>
      watchman.headers.filter((header) => isGlobalSnapshot([header])),
    );
    const commits = [...this.outcomes.values()].filter(
      ({ verdict, partitions }) =>
        verdict === 'committed' && worlds.every(({ number }) => partitions.includes(number)),
    );
    const pairs = first.flatMap((one) => second.map((other) => [one, other]));
    for (const blocks of pairs.filter(isGlobalSnapshot)) {
      const isHalfApplied = ({ heights }) =>
        blocks.filter(({ height }, index) => heights[worlds[index].number] <= height).length === 1;
      if (commits.some(isHalfApplied))
        this.#run.fail(
          `a global snapshot has half of a transaction, at ${blocks.map(({ height }) => height)}`,
        );
    }
  }
}
