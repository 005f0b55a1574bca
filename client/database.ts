/** The SDK's entry points, over whatever network and clock the session was given. */

import { type Backend, PartitionBackend } from './backend.js';
import { encodeAccount, encodeAsset } from './books/encoding.js';
import { toAccount } from './books/records.js';
import type { CacheBounds } from './cache.js';
import { backOff } from './cluster/back-off.js';
import { Session } from './cluster/session.js';
import { operate } from './cluster/submitter.js';
import { SCAN_USAGE, requireOptions } from './options.js';
import { parseTransactionId } from './outcome.js';
import { ALL_ACCOUNTS } from './protocol/books.js';
import { VeridurError, invalidInput } from './protocol/errors.js';
import type { Operation } from './protocol/generated/ledger.js';
import { toCommit } from './transaction/decision.js';
import { SnapshotTransaction } from './transaction/read-transaction.js';
import { allRows } from './transaction/scan.js';
import { StartAgain } from './transaction/start-again.js';
import { UpdateTransaction } from './transaction/update-transaction.js';
import type * as Api from './types.js';

export class SessionDatabase implements Api.Database {
  readonly #backend: Backend;
  readonly #session: Session;

  constructor(cluster: Session | Backend, cache?: CacheBounds) {
    this.#backend = cluster instanceof Session ? new PartitionBackend(cluster, cache) : cluster;
    this.#session = this.#backend.session;
  }

  get cursor(): string {
    return this.#backend.committer.cursor;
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
    return new SnapshotTransaction(this.#backend.toRead(options)).scan(options);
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
    return new SnapshotTransaction(this.#backend.toRead(options)).statement(name, options);
  }

  async *accounts(options?: Api.ReadOptions): AsyncIterable<Api.Account> {
    for await (const row of allRows(this.#backend.toRead(options), ALL_ACCOUNTS))
      yield toAccount(row);
  }

  async read<Result>(
    callback: (tx: Api.ReadTransaction) => Result | Promise<Result>,
    options?: Api.ReadOptions,
  ): Promise<Result> {
    const deadlineMs = this.#session.deadlineMs();
    for (let view = this.#backend.toRead(options); ; view = this.#backend.toRead(options, view)) {
      try {
        return await checkCallback(callback)(new SnapshotTransaction(view));
      } catch (error) {
        const isLate = this.#session.ports.clock.monotonicMs() >= deadlineMs;
        if (!(error instanceof StartAgain) || isLate) throw error;
      }
    }
  }

  async transact<Result>(
    callback: (tx: Api.Transaction) => Result | Promise<Result>,
    options?: Api.TransactionOptions,
  ): Promise<Api.Commit & { value: Result }> {
    const session = this.#session;
    const deadlineMs = session.deadlineMs();
    const { committer } = this.#backend;
    for (
      let conflicts = 1, run = this.#backend.toTransact(options);
      ;
      conflicts++, run = run.next()
    ) {
      const tx = new UpdateTransaction(run.view, session, committer, options, run.onDecision);
      let hasRun = false;
      try {
        const value = await checkCallback(callback)(tx);
        hasRun = true;
        const { id, version, height, cursor, duplicate, duplicateOf, receipt } = await tx.commit();
        return { value, id, version, height, cursor, duplicate, duplicateOf, receipt };
      } catch (error) {
        // A conflict is a certified abort. After anything else, a second run could apply twice.
        const isConflict = hasRun && error instanceof VeridurError && error.code === 'CONFLICT';
        const mayRerun = isConflict || error instanceof StartAgain;
        if (!mayRerun || session.ports.clock.monotonicMs() >= deadlineMs) throw error;
      } finally {
        tx.abort();
        run.end();
      }
      // The first retry leaves with the client's other calls, and shares their signature.
      if (conflicts > 1 && !run.willQueue()) await backOff(session, conflicts);
    }
  }

  begin(options?: Api.TransactionOptions): Api.ManualTransaction {
    const backend = this.#backend;
    return new UpdateTransaction(
      backend.toUpdate(options),
      this.#session,
      backend.committer,
      options,
    );
  }

  watch<Key extends Api.Encoding, Value extends Api.Encoding>(
    options: Api.WatchOptions<Key, Value> = {},
  ): AsyncIterableIterator<Api.Change<Key, Value>> {
    this.#session.requireOpen();
    requireOptions(options, "watch takes an object, such as { prefix: 'stock/' }");
    return this.#backend.watch(options);
  }

  history<Key extends Api.Encoding, Value extends Api.Encoding>(
    key: Api.Data,
    options: Api.HistoryOptions<Key, Value> = {},
  ): AsyncIterable<Api.Change<Key, Value>> {
    return this.#backend.history(key, options);
  }

  async outcome(id: string): Promise<Api.Outcome> {
    return this.#backend.outcome(parseTransactionId(id));
  }

  async prove(query: Api.ProofQuery, options?: Api.ReadOptions): Promise<Api.ReadProof> {
    return this.#backend.prove(query, options);
  }

  status(): Promise<Api.NodeStatus[]> {
    return this.#backend.status();
  }

  close(): Promise<void> {
    return this.#backend.close();
  }

  async #operate(operation: Operation): Promise<Api.Commit> {
    this.#session.requireOpen();
    const { decision, footprint } = await operate(this.#backend.committer, operation);
    return toCommit(decision, footprint);
  }
}

function checkCallback<Callback>(callback: Callback): Callback {
  if (typeof callback === 'function') return callback;
  throw invalidInput('pass a function that takes the transaction, such as (tx) => tx.get(key)');
}
