/** What the SDK's entry points need from a cluster, whether it has one partition or several. */

import type { CacheBounds } from './cache.js';
import { findFate } from './cluster/outcome-search.js';
import type { Session } from './cluster/session.js';
import { surveyNodes } from './cluster/status.js';
import { type Committer, type Decision, Submitter } from './cluster/submitter.js';
import { endOf } from './cursor.js';
import { readHistory, watch } from './feed/changes.js';
import { Locks } from './locks/locks.js';
import { Turn } from './locks/turn.js';
import { toOutcome } from './outcome.js';
import { prove } from './proofs/prove.js';
import type { Footprint, TransactionId } from './protocol/transaction.js';
import type { View } from './transaction/snapshot-view.js';
import { type ViewOptions, Views } from './transaction/views.js';
import type * as Api from './types.js';

/** One run of a `transact` callback. */
export interface Run {
  readonly view: View;
  readonly onDecision: (decision: Decision, footprint: Footprint) => void;
  end(): void;
  /** Whether the next run will wait for its turn, and so need not back off. */
  willQueue(): boolean;
  next(): Run;
}

export interface Backend extends Required<
  Pick<Api.Database, 'watch' | 'history' | 'prove' | 'status' | 'close'>
> {
  /** For its clock, timeout and cluster. */
  readonly session: Session;
  readonly committer: Committer;
  /** `before` is the view of a run that had to start again. */
  toRead(options: ViewOptions | undefined, before?: View): View;
  toUpdate(options: ViewOptions | undefined): View;
  toTransact(options: ViewOptions | undefined): Run;
  outcome(id: TransactionId): Promise<Api.Outcome>;
}

/** One partition, which may be the whole cluster. */
export class PartitionBackend implements Backend {
  readonly committer: Submitter;
  readonly views: Views;
  readonly locks: Locks;

  constructor(
    readonly session: Session,
    cache?: CacheBounds,
  ) {
    this.committer = new Submitter(session);
    this.views = new Views(session, this.committer, cache);
    this.locks = new Locks(session);
  }

  toRead(options: ViewOptions | undefined): View {
    return this.views.toRead(options);
  }

  toUpdate(options: ViewOptions | undefined): View {
    return this.views.toUpdate(options);
  }

  toTransact(options: ViewOptions | undefined, before?: Turn): Run {
    const turn = new Turn(this.views.reader, this.locks, before?.lostKey);
    return {
      view: this.views.toUpdate(options, turn),
      onDecision: turn.onDecision,
      end: () => turn.end(),
      willQueue: () => this.locks.willQueueFor(turn.lostKey),
      next: () => this.toTransact(options, turn),
    };
  }

  watch<Key extends Api.Encoding, Value extends Api.Encoding>(
    options: Api.WatchOptions<Key, Value> = {},
  ): AsyncIterableIterator<Api.Change<Key, Value>> {
    return watch(this.session, options, () => {
      // What this client writes from now on must come after the start.
      const newest = this.views.toEnd({})();
      this.committer.holdUntil(newest);
      return newest.then(endOf);
    });
  }

  history<Key extends Api.Encoding, Value extends Api.Encoding>(
    key: Api.Data,
    options: Api.HistoryOptions<Key, Value> = {},
  ): AsyncIterable<Api.Change<Key, Value>> {
    return readHistory(this.session, key, options, this.views.toEnd(options));
  }

  async outcome(id: TransactionId): Promise<Api.Outcome> {
    return toOutcome(id, await findFate(this.session, this.committer, id));
  }

  async prove(query: Api.ProofQuery, options?: Api.ReadOptions): Promise<Api.ReadProof> {
    const { session, views } = this;
    return prove({ session, reader: views.reader, view: views.toRead(options) }, query);
  }

  status(): Promise<Api.NodeStatus[]> {
    return surveyNodes(this.session, { withReplicas: true });
  }

  close(): Promise<void> {
    return this.session.close();
  }
}
