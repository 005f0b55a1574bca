/** The SDK's entry points, over whatever network and clock the session was given. */

import { encodeAccount, encodeAsset } from './books/encoding.js';
import { toAccount } from './books/records.js';
import { randomFraction } from './cluster/ports.js';
import { Reader } from './cluster/reader.js';
import type { Session } from './cluster/session.js';
import { type NodeStatus, surveyNodes } from './cluster/status.js';
import { Submitter } from './cluster/submitter.js';
import { cursorAt } from './cursor.js';
import { SCAN_USAGE, requireOptions } from './options.js';
import { ALL_ACCOUNTS } from './protocol/books.js';
import { VeridurError, invalidInput } from './protocol/errors.js';
import type { Operation } from './protocol/generated/ledger.js';
import { toCommit } from './transaction/decision.js';
import { SnapshotTransaction } from './transaction/read-transaction.js';
import { allRows } from './transaction/scan.js';
import { SnapshotView } from './transaction/snapshot-view.js';
import { UpdateTransaction } from './transaction/update-transaction.js';
import type * as Api from './types.js';

const BACK_OFF_MS_MAX = 250;

export class SessionDatabase implements Api.Database {
  readonly #session: Session;
  readonly #reader: Reader;
  readonly #submitter: Submitter;

  constructor(session: Session) {
    this.#session = session;
    this.#reader = new Reader(session);
    this.#submitter = new Submitter(session);
  }

  get cursor(): string {
    return cursorAt(this.#session.seenHeight);
  }

  get<Value extends Api.Encoding>(
    key: Api.Data,
    options?: Api.ValueOptions<Value> & Api.TransactionOptions,
  ): Promise<Api.Decoded<Value> | undefined> {
    return this.read((tx) => tx.get(key, options), options);
  }

  scan<Key extends Api.Encoding, Value extends Api.Encoding>(
    options?: Api.ScanOptions<Key, Value> & Api.TransactionOptions,
  ): AsyncIterable<Api.Entry<Key, Value>> {
    requireOptions(options, SCAN_USAGE);
    return new SnapshotTransaction(this.#view(options)).scan(options);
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

  balance(name: string, options?: Api.TransactionOptions): Promise<string | undefined> {
    return this.read((tx) => tx.balance(name), options);
  }

  statement(
    name: string,
    options?: Api.StatementOptions & Api.TransactionOptions,
  ): AsyncIterable<Api.StatementEntry> {
    return new SnapshotTransaction(this.#view(options)).statement(name, options);
  }

  async *accounts(options?: Api.TransactionOptions): AsyncIterable<Api.Account> {
    for await (const row of allRows(this.#view(options), ALL_ACCOUNTS)) yield toAccount(row);
  }

  async read<Result>(
    callback: (tx: Api.ReadTransaction) => Result | Promise<Result>,
    options?: Api.TransactionOptions,
  ): Promise<Result> {
    return checkCallback(callback)(new SnapshotTransaction(this.#view(options)));
  }

  async transact<Result>(
    callback: (tx: Api.Transaction) => Result | Promise<Result>,
    options?: Api.TransactionOptions,
  ): Promise<Api.Commit & { value: Result }> {
    const session = this.#session;
    const deadlineMs = session.deadlineMs();
    for (let backOffMs = 2; ; backOffMs = Math.min(2 * backOffMs, BACK_OFF_MS_MAX)) {
      const tx = this.begin(options);
      let value: Result;
      try {
        value = await checkCallback(callback)(tx);
      } catch (error) {
        tx.abort();
        throw error;
      }
      try {
        const { id, version, height, cursor, duplicate, duplicateOf } = await tx.commit();
        return { value, id, version, height, cursor, duplicate, duplicateOf };
      } catch (error) {
        // A conflict is a certified abort. After anything else, a second run could apply twice.
        const isConflict = error instanceof VeridurError && error.code === 'CONFLICT';
        if (!isConflict || session.ports.clock.monotonicMs() >= deadlineMs) throw error;
      }
      await session.pause(backOffMs * randomFraction(session.ports));
    }
  }

  begin(options?: Api.TransactionOptions): Api.ManualTransaction {
    return new UpdateTransaction(this.#view(options), this.#session, this.#submitter);
  }

  status(): Promise<NodeStatus[]> {
    return surveyNodes(this.#session);
  }

  close(): Promise<void> {
    return this.#session.close();
  }

  async #operate(operation: Operation): Promise<Api.Commit> {
    this.#session.requireOpen();
    const { decision, footprint } = await this.#submitter.operate(operation);
    return toCommit(decision, footprint);
  }

  #view(options: { freshness?: unknown; isolation?: unknown; at?: unknown } = {}): SnapshotView {
    this.#session.requireOpen();
    requireOptions(options, "options must be an object, such as { freshness: 'strict' }");
    const { freshness = 'monotonic', isolation = 'serializable', at } = options;
    if (isolation !== 'serializable') throw invalidInput("isolation must be 'serializable'");
    if (freshness !== 'monotonic' && freshness !== 'strict') {
      throw invalidInput("freshness must be 'monotonic' or 'strict'");
    }
    if (at !== undefined)
      throw invalidInput('reads of past heights are not supported; leave out "at"');
    return new SnapshotView(
      this.#reader,
      freshness === 'strict' ? () => this.#submitter.seeLatest() : undefined,
    );
  }
}

function checkCallback<Callback>(callback: Callback): Callback {
  if (typeof callback === 'function') return callback;
  throw invalidInput('pass a function that takes the transaction, such as (tx) => tx.get(key)');
}
