// Holds each block against the model, as soon as the first correct node has stored it.

import { SALT_BYTES } from '../../dist/client/protocol/digest.js';
import { AccountRecord } from '../../dist/client/protocol/generated/records.js';
import { decodeOutcome } from '../../dist/client/protocol/outcome.js';
import { verifySubmission } from '../../dist/client/protocol/submission.js';
import { unlessRejected } from '../../dist/crypto/assert.js';
import { toByteString, toHex } from '../../dist/crypto/bytes.js';
import {
  BlockBatch,
  BlockOutcomes,
  BlockWrites,
} from '../../dist/node/storage/generated/storage.js';
import { Key } from '../../dist/node/storage/keys.js';
import { sumOf } from './model/books.js';
import { ACCOUNT, LedgerModel, USER } from './model/ledger.js';
import { PastModel } from './model/past.js';

export class Auditor {
  /** By id in hex, each outcome with its height. */
  outcomes = new Map();
  past = new PastModel();
  #world;
  /** The ids of which a client was told "never". */
  #ruledOut = new Set();
  /** By height, when the block was first stored. */
  #storedMs = [-Infinity];
  #ordered = new Map();
  /** By name, the accounts as the nodes have written them. */
  #accounts = new Map();
  #lastVersion = 0;

  constructor(world) {
    this.#world = world;
    this.model = new LedgerModel(world.cluster);
  }

  /** A client has been told that this transaction will never have an outcome. */
  ruleOut(id) {
    this.#ruledOut.add(id);
    if (this.outcomes.has(id))
      this.#world.fail('a client was told "never" of a decided transaction');
  }

  /** How long the ledger was, that long ago. */
  heightAgo(ageMs) {
    return this.#storedMs.findLastIndex((atMs) => atMs < this.#world.scheduler.nowMs - ageMs);
  }

  /** `records` are the ledger store's. */
  onBlock(header, records) {
    const { height } = header;
    const { members } = this.model.governance;
    this.#storedMs[height] = this.#world.scheduler.nowMs;
    this.#noteOrdered(BlockBatch.decode(records.get(Key.batch(height))).payloads);
    const { outcomes } = BlockOutcomes.decode(records.get(Key.outcomes(height)));
    const committed = outcomes.flatMap((bytes) => this.#judge(decodeOutcome(bytes), header) ?? []);

    const writes = BlockWrites.decode(records.get(Key.writes(height))).writes.map((write) => ({
      ...write,
      key: toByteString(write.key),
    }));
    this.#checkUsersWrites(height, writes, committed);
    this.#checkBalances(height, writes);

    const now = this.model.governance.members;
    const keysOf = (entries) => entries.map(({ key }) => key).join();
    if (keysOf(header.nextMembers) !== keysOf(now === members ? [] : now))
      this.#world.fail(`block ${height} hands over to other members than are approved and ready`);
  }

  #noteOrdered(payloads) {
    const { cluster, counters } = this.#world;
    for (const payload of payloads) {
      const submission = unlessRejected(() => verifySubmission(cluster.group, payload));
      if (submission === undefined) counters.add('invalid payload ordered');
      for (const transaction of submission?.transactions ?? []) {
        if (this.#ordered.has(transaction.id)) counters.add('transaction ordered twice');
        this.#ordered.set(transaction.id, transaction);
      }
    }
  }

  /** Returns the transaction's writes, with their version, if it has committed. */
  #judge(outcome, { height, timeMs }) {
    const world = this.#world;
    const id = toHex(outcome.id);
    const transaction = this.#ordered.get(outcome.id);
    if (this.outcomes.has(id))
      return world.fail(`a transaction got a second outcome in block ${height}`);
    if (transaction === undefined)
      return world.fail(`block ${height} has an outcome for a transaction that nobody signed`);
    if (this.#ruledOut.has(id))
      world.fail(`block ${height} decides what a client was told "never" of`);
    this.outcomes.set(id, { ...outcome, height, changesBefore: this.past.changes.length });

    const {
      verdict,
      cause,
      approvalsLacking = 0,
      apply,
    } = this.model.judge(transaction, outcome.verdict);
    const version = apply === undefined ? 0 : ++this.#lastVersion;
    const kind = kindOf(transaction);
    const expected = `${verdict}, version ${version}, lacking ${approvalsLacking}`;
    const actual = `${outcome.verdict}, version ${outcome.version}, lacking ${outcome.approvalsLacking}`;
    world.trace(`block ${height}: ${kind} ${id.slice(-8)} is ${actual}`);
    if (actual !== expected)
      world.fail(`block ${height}: ${kind} should be ${expected}, and is ${actual}`);
    else if (cause !== undefined && cause !== toHex(outcome.cause))
      world.fail(`block ${height}: a duplicate names another transaction than the first`);
    world.counters.add(`outcome: ${verdict}`);
    world.counters.add(`${kind}: ${approvalsLacking > 0 ? 'waiting' : verdict}`);
    if (apply === undefined) return undefined;
    apply({ id, version, height, timeMs });
    this.past.add(transaction.writes, { id, version, height, timeMs });
    return transaction.writes.map((write) => ({ ...write, version }));
  }

  #checkUsersWrites(height, writes, committed) {
    const describe = (list) => list.map(({ key, version }) => `${key} ${version}`).sort();
    if (`${describe(writes.filter(({ key }) => key[0] === USER))}` !== `${describe(committed)}`)
      this.#world.fail(`block ${height} writes other keys than its commits do`);
  }

  /** The first two checks rest on the nodes' own records alone. */
  #checkBalances(height, writes) {
    const world = this.#world;
    const ofAccounts = writes.filter(({ key }) => key.startsWith(ACCOUNT));
    if (ofAccounts.length === 0) return;
    for (const { key, value } of ofAccounts) {
      const record = AccountRecord.decode(value.subarray(SALT_BYTES));
      this.#accounts.set(key.slice(ACCOUNT.length), record);
      if (BigInt(record.balance) < 0n && !record.overdraft)
        world.fail(`block ${height} leaves an account overdrawn`);
    }
    const sums = new Map();
    for (const { asset, balance } of this.#accounts.values())
      sums.set(toByteString(asset), (sums.get(toByteString(asset)) ?? 0n) + BigInt(balance));
    for (const [asset, sum] of sums)
      if (sum !== 0n) world.fail(`block ${height} moves the sum of ${asset} to ${sum}`);

    for (const [name, { entries }] of this.model.books.accounts) {
      const { balance, entryCount } = this.#accounts.get(name) ?? {};
      if (balance !== `${sumOf(entries)}` || entryCount !== entries.length)
        world.fail(`after block ${height}, account ${name} is not the sum of its transfers`);
    }
  }
}

function kindOf({ operation, transfers }) {
  if (operation === undefined) return transfers.length > 0 ? 'transfer' : 'update';
  const fieldOf = (message) => Object.keys(message).find((name) => message[name] !== undefined);
  return operation.approve ? `approve ${fieldOf(operation.approve)}` : fieldOf(operation);
}
