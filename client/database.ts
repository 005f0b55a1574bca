/** The SDK's entry points, over whatever network and clock the session was given. */

import type { ByteString } from '../crypto/bytes.js';
import { encodeAccount, encodeAsset } from './books/encoding.js';
import { toAccount } from './books/records.js';
import type { CacheBounds } from './cache.js';
import { findFate } from './cluster/outcome-search.js';
import { randomFraction } from './cluster/ports.js';
import type { Session } from './cluster/session.js';
import { type NodeStatus, surveyNodes } from './cluster/status.js';
import { Submitter } from './cluster/submitter.js';
import { cursorAt } from './cursor.js';
import { readHistory, watch } from './feed/changes.js';
import { Locks } from './locks/locks.js';
import { Turn } from './locks/turn.js';
import { SCAN_USAGE, requireOptions } from './options.js';
import { parseTransactionId, toOutcome } from './outcome.js';
import { prove } from './proofs/prove.js';
import { ALL_ACCOUNTS } from './protocol/books.js';
import { VeridurError, invalidInput } from './protocol/errors.js';
import type { Operation } from './protocol/generated/ledger.js';
import { toCommit } from './transaction/decision.js';
import { SnapshotTransaction } from './transaction/read-transaction.js';
import { allRows } from './transaction/scan.js';
import { UpdateTransaction } from './transaction/update-transaction.js';
import { Views } from './transaction/views.js';
import type * as Api from './types.js';

const BACK_OFF_MS_MAX = 250;

export class SessionDatabase implements Api.Database {
  readonly #session: Session;
  readonly #submitter: Submitter;
  readonly #views: Views;
  readonly #locks: Locks;

  constructor(session: Session, cache?: CacheBounds) {
    this.#session = session;
    this.#submitter = new Submitter(session);
    this.#views = new Views(session, this.#submitter, cache);
    this.#locks = new Locks(session);
  }

  get cursor(): string {
    return cursorAt(this.#session.seenHeight);
  }

  get<Value extends Api.Encoding>(
    key: Api.Data,
    options?: Api.ValueOptions<Value> & Api.ReadOptions,
  ): Promise<Api.Decoded<Value> | undefined> {
    return this.read((tx) => tx.get(key, options), options);
  }

  scan<Key extends Api.Encoding, Value extends Api.Encoding>(
    options?: Api.ScanOptions<Key, Value> & Api.ReadOptions,
  ): AsyncIterable<Api.Entry<Key, Value>> {
    requireOptions(options, SCAN_USAGE);
    return new SnapshotTransaction(this.#views.toRead(options)).scan(options);
  }

  async put(key: Api.Data, value: Api.Data): Promise<Api.Commit> {
    const tx = this.begin();
    tx.put(key, value);
    return tx.commit();
  }

  async del(key: Api.Data): Promise<Api.Commit> {
    const tx = this.begin();
    tx.del(key);
    return tx.commit();
  }

  async createAsset(code: string, options: Api.AssetOptions): Promise<Api.Commit> {
    return this.#operate({ createAsset: encodeAsset(code, options) });
  }

  async openAccount(name: string, options: Api.AccountOptions): Promise<Api.Commit> {
    return this.#operate({ openAccount: encodeAccount(name, options) });
  }

  async transfer(options: Api.TransferOptions): Promise<Api.Commit & { transferId: string }> {
    const tx = this.begin();
    const transferId = tx.transfer(options);
    return { ...(await tx.commit()), transferId };
  }

  balance(name: string, options?: Api.ReadOptions): Promise<string | undefined> {
    return this.read((tx) => tx.balance(name), options);
  }

  statement(
    name: string,
    options?: Api.StatementOptions & Api.ReadOptions,
  ): AsyncIterable<Api.StatementEntry> {
    return new SnapshotTransaction(this.#views.toRead(options)).statement(name, options);
  }

  async *accounts(options?: Api.ReadOptions): AsyncIterable<Api.Account> {
    for await (const row of allRows(this.#views.toRead(options), ALL_ACCOUNTS))
      yield toAccount(row);
  }

  async read<Result>(
    callback: (tx: Api.ReadTransaction) => Result | Promise<Result>,
    options?: Api.ReadOptions,
  ): Promise<Result> {
    return checkCallback(callback)(new SnapshotTransaction(this.#views.toRead(options)));
  }

  async transact<Result>(
    callback: (tx: Api.Transaction) => Result | Promise<Result>,
    options?: Api.TransactionOptions,
  ): Promise<Api.Commit & { value: Result }> {
    const session = this.#session;
    const deadlineMs = session.deadlineMs();
    let lostKey: ByteString | undefined;
    for (let conflicts = 1; ; conflicts++) {
      const turn = new Turn(this.#views.reader, this.#locks, lostKey);
      const view = this.#views.toUpdate(options, turn);
      const tx = new UpdateTransaction(view, session, this.#submitter, options, turn.onDecision);
      let hasRun = false;
      try {
        const value = await checkCallback(callback)(tx);
        hasRun = true;
        const { id, version, height, cursor, duplicate, duplicateOf, receipt } = await tx.commit();
        return { value, id, version, height, cursor, duplicate, duplicateOf, receipt };
      } catch (error) {
        // A conflict is a certified abort. After anything else, a second run could apply twice.
        const isConflict = hasRun && error instanceof VeridurError && error.code === 'CONFLICT';
        if (!isConflict || session.ports.clock.monotonicMs() >= deadlineMs) throw error;
      } finally {
        tx.abort();
        turn.end();
      }
      ({ lostKey } = turn);
      // The first retry leaves with the client's other calls, and shares their signature.
      if (conflicts === 1 || this.#locks.willQueueFor(lostKey)) continue;
      const backOffMs = Math.min(2 ** conflicts, BACK_OFF_MS_MAX);
      await session.pause(backOffMs * randomFraction(session.ports));
    }
  }

  begin(options?: Api.TransactionOptions): Api.ManualTransaction {
    return new UpdateTransaction(
      this.#views.toUpdate(options),
      this.#session,
      this.#submitter,
      options,
    );
  }

  watch<Key extends Api.Encoding, Value extends Api.Encoding>(
    options: Api.WatchOptions<Key, Value> = {},
  ): AsyncIterableIterator<Api.Change<Key, Value>> {
    this.#session.requireOpen();
    requireOptions(options, "watch takes an object, such as { prefix: 'stock/' }");
    return watch(this.#session, options, () => {
      // What this client writes from now on must come after the start.
      const newest = this.#views.toEnd({})();
      this.#submitter.holdUntil(newest);
      return newest;
    });
  }

  history<Key extends Api.Encoding, Value extends Api.Encoding>(
    key: Api.Data,
    options: Api.HistoryOptions<Key, Value> = {},
  ): AsyncIterable<Api.Change<Key, Value>> {
    return readHistory(this.#session, key, options, this.#views.toEnd(options));
  }

  async outcome(id: string): Promise<Api.Outcome> {
    const bytes = parseTransactionId(id);
    return toOutcome(bytes, await findFate(this.#session, this.#submitter, bytes));
  }

  async prove(query: Api.ProofQuery, options?: Api.ReadOptions): Promise<Api.ReadProof> {
    const view = this.#views.toRead(options);
    return prove({ session: this.#session, reader: this.#views.reader, view }, query);
  }

  status(): Promise<NodeStatus[]> {
    return surveyNodes(this.#session, { withReplicas: true });
  }

  close(): Promise<void> {
    return this.#session.close();
  }

  async #operate(operation: Operation): Promise<Api.Commit> {
    this.#session.requireOpen();
    const { decision, footprint } = await this.#submitter.operate(operation);
    return toCommit(decision, footprint);
  }
}

function checkCallback<Callback>(callback: Callback): Callback {
  if (typeof callback === 'function') return callback;
  throw invalidInput('pass a function that takes the transaction, such as (tx) => tx.get(key)');
}
