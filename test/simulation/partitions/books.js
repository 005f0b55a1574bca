// One partition's blocks, each held against the signed transactions as soon as a correct node stores it.

import { SALT_BYTES } from '../../../dist/client/protocol/digest.js';
import {
  AccountRecord,
  LetterRecord,
  TallyRecord,
} from '../../../dist/client/protocol/generated/records.js';
import { VERDICTS, decodeOutcome } from '../../../dist/client/protocol/outcome.js';
import { exchangeKeys } from '../../../dist/client/protocol/partitions/exchange.js';
import { submissionsIn } from '../../../dist/client/protocol/submission.js';
import { toByteString, toHex } from '../../../dist/crypto/bytes.js';
import {
  BlockBatch,
  BlockOutcomes,
  BlockWrites,
} from '../../../dist/node/storage/generated/storage.js';
import { Key } from '../../../dist/node/storage/keys.js';
import { partitionOf } from '../../history/partitions.js';
import { ACCOUNT, USER } from '../model/ledger.js';
import { PastModel } from '../model/past.js';
import { clashesOf, isForAll, partIn } from './footprint.js';

export class Books {
  past = new PastModel();
  /** By key, without its salt, each value that the nodes have written. */
  state = new Map();
  /** By id in hex, the transactions on which it has voted and that have not ended. */
  pending = new Map();
  /** By id in hex, the height of its vote. */
  votedAt = new Map();
  #world;
  /** By name, what the committed transfers come to. The run's assets have no decimals. */
  #balances = new Map();
  /** Whether, in this block, a writer that was turned back may have had the right of way. */
  #hasWantedKeys = false;
  /** The first block that had all the votes on a transaction, and did not end it. */
  #firstDeferral;

  constructor(world) {
    this.#world = world;
    this.keys = exchangeKeys(world.cluster.genesis);
  }

  /** By name. */
  get accounts() {
    const records = [...this.state].filter(([key]) => key.startsWith(ACCOUNT));
    return new Map(
      records.map(([key, value]) => [key.slice(ACCOUNT.length), AccountRecord.decode(value)]),
    );
  }

  /** `records` are the ledger store's. */
  onBlock(header, records) {
    const { run, cluster } = this.#world;
    const { height } = header;
    const { payloads } = BlockBatch.decode(records.get(Key.batch(height)));
    for (const submission of submissionsIn(cluster.group, payloads))
      for (const transaction of submission?.transactions ?? []) run.auditor.onOrdered(transaction);

    const writes = BlockWrites.decode(records.get(Key.writes(height))).writes.map((write) => ({
      ...write,
      key: toByteString(write.key),
    }));
    const isWanted = (key) => key.startsWith(this.keys.wanted(''));
    this.#hasWantedKeys = [...this.state.keys(), ...writes.map(({ key }) => key)].some(isWanted);
    for (const write of writes) this.#onWrite(write, height);
    const { outcomes } = BlockOutcomes.decode(records.get(Key.outcomes(height)));
    const committed = outcomes.flatMap((bytes) => this.#onOutcome(decodeOutcome(bytes), header));

    const describe = (list) => `${list.map(({ key, version }) => `${key} ${version}`).sort()}`;
    if (describe(writes.filter(({ key }) => key[0] === USER)) !== describe(committed))
      this.#world.fail(`block ${height} writes other keys than its commits do`);
    if (this.#balances.size > 0) this.#checkBalances(height);
    this.#checkExchange(header);
  }

  #onWrite({ key, value }, height) {
    if (value === undefined) return this.state.delete(key);
    const { run, counters } = this.#world;
    const record = value.subarray(SALT_BYTES);
    this.state.set(key, record);
    if (run.partitions.some(({ number }) => key.startsWith(this.keys.letter(number))))
      for (const vote of LetterRecord.decode(record).votes)
        run.auditor.onVote(toHex(toByteString(vote.id)), vote.voter, VERDICTS[vote.verdict]);
    else if (key.startsWith(this.keys.late(''))) counters.add('partitions: late outcome');
    else if (key.startsWith(this.keys.tally())) {
      const { votes } = TallyRecord.decode(record);
      if (votes.reduce((set, { voter }) => set | (1 << voter), 0) === votes[0].partitions)
        this.#firstDeferral ??= height;
    }
  }

  /** Returns the users' keys that it writes here. */
  #onOutcome({ verdict, version, ...outcome }, { height, timeMs }) {
    const world = this.#world;
    const { run, number } = world;
    const id = toHex(outcome.id);
    world.trace(`block ${height}: ${id.slice(-8)} is ${verdict}`);
    const entry = run.auditor.entryFor(world, id);
    if (entry === undefined) return [];
    const { transaction, votes } = entry;
    if (verdict === 'voted') {
      if (this.votedAt.has(id)) world.fail(`block ${height} votes on a transaction again`);
      if (votes.get(number) === 'held') this.#requireHolder(transaction, height, true);
      if (votes.get(number) === 'committed') this.#requireNoHolder(transaction, height);
      this.votedAt.set(id, height);
      this.pending.set(id, transaction);
      return [];
    }
    if (verdict === 'held' && !this.pending.has(id)) this.#requireHolder(transaction, height);
    if (verdict === 'committed' && !this.pending.has(id))
      this.#requireNoHolder(transaction, height);
    this.pending.delete(id);
    run.auditor.onOutcome(world, id, verdict, height);
    if (verdict !== 'committed') return [];

    for (const { payer, payee, amount } of transaction.transfers) {
      this.#post(payer, -BigInt(amount));
      this.#post(payee, BigInt(amount));
    }
    const { writes } = partIn(number, run.splits, transaction);
    this.past.add(writes, { id, version, height, timeMs });
    return writes.map(({ key }) => ({ key, version }));
  }

  #post(name, units) {
    if (partitionOf(this.#world.run.splits, name) === this.#world.number)
      this.#balances.set(name, (this.#balances.get(name) ?? 0n) + units);
  }

  /** Transactions that share nothing never turn each other back. */
  #requireHolder(transaction, height, isVote = false) {
    const { run, number, counters } = this.#world;
    const partOf = (each) => partIn(number, run.splits, each);
    const clashes = [...this.pending.values()].flatMap((other) =>
      isForAll(transaction) && isForAll(other)
        ? 'changes what every partition has'
        : clashesOf(partOf(transaction), partOf(other)),
    );
    if (clashes.length === 0 && isVote && this.#hasWantedKeys)
      clashes.push('gives way to a writer');
    for (const clash of clashes) counters.add(`partitions: held, ${clash}`);
    if (clashes.length === 0)
      this.#world.fail(`block ${height} calls a transaction held, with nothing in its way`);
  }

  /** The two-way test. A partition need hold nothing for one that has a vote against it. */
  #requireNoHolder(transaction, height) {
    const { run, number } = this.#world;
    const partOf = (each) => ({ ...partIn(number, run.splits, each), accounts: [] });
    for (const [id, other] of this.pending) {
      const { votes } = run.auditor.outcomes.get(id);
      if ([...votes.values()].some((vote) => vote !== 'committed')) continue;
      for (const clash of clashesOf(partOf(transaction), partOf(other)))
        this.#world.fail(`block ${height} passes a transaction that ${clash} by a pending one`);
    }
  }

  #checkBalances(height) {
    for (const [name, { balance, overdraft }] of this.accounts) {
      if (BigInt(balance) !== (this.#balances.get(name) ?? 0n))
        this.#world.fail(`after block ${height}, account ${name} is not the sum of its transfers`);
      if (BigInt(balance) < 0n && !overdraft)
        this.#world.fail(`block ${height} leaves an account overdrawn`);
    }
  }

  #checkExchange({ height, exchange }) {
    const world = this.#world;
    const before = (world.watchman.headers[height - 1] ?? world.cluster.genesis).exchange;
    if (this.#firstDeferral === height) world.counters.add('partitions: deferred');
    if (exchange.passed > Math.max(before.passed, before.settled)) {
      world.counters.add('partitions: snapshot spoilt');
      if (!(this.#firstDeferral < height))
        world.fail(`block ${height} spoils a global snapshot, with no deferral`);
    }
    exchange.posts.forEach(({ received, roster }, from) => {
      const { watchman, cluster } = world.run.partitions[from];
      const { sent } = (watchman.headers.at(-1) ?? cluster.genesis).exchange.posts[world.number];
      if (received > sent) world.fail(`block ${height} takes more letters than were written`);
      if (roster > before.posts[from].roster)
        world.counters.add("partitions: another's change of members delivered");
    });
  }
}
