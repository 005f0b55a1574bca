/** What a client can ask that this node answers alone, from its own copy of the ledger. */

import {
  type ArchiveRequest,
  type FeedRequest,
  type ReadRequest,
  Refusal,
  type Reply,
  type Request,
  type SearchRequest,
} from '../../client/protocol/generated/wire.js';
import { Right } from '../../client/protocol/rights.js';
import { TRANSACTION_ID_BYTES } from '../../client/protocol/transaction.js';
import type { PublicKey } from '../../crypto/signature.js';
import { answerArchive } from '../archive/answer-archive.js';
import type { Chain } from '../chain.js';
import { rangesOf } from '../ledger/answer-feed.js';
import { isAllowed, isWellFormed } from '../ledger/answer-read.js';
import { searchOutcome } from './outcome-search.js';
import { WriteLog } from './write-log.js';

/** The states of this many blocks before the newest are in memory, however large the blocks. */
const RECENT_BLOCKS = 3;

/** A decoded request with its closures, and one of its keys, in memory, roughly. */
const QUESTION_OVERHEAD_BYTES = 1024;
const KEY_OVERHEAD_BYTES = 160;

export type Answer = Omit<Reply, 'id' | 'nowMs' | 'changeCount'>;

export interface Question {
  /** A node that has not certified this block cannot answer. */
  readonly height: number;
  /** Whether a later block would make for a better answer. */
  readonly isWorthWaiting?: () => boolean;
  /** Whether the answer can hold the event loop for long. */
  readonly isSlow: () => boolean;
  /** It checks rights itself, since they may have been revoked while it waited. */
  readonly answer: () => Answer;
}

/** What a request holds while it waits. A key of two bytes in its frame becomes an object. */
export function memoryOf({ read, feed }: Request, frameBytes: number): number {
  const keys = (read?.keys.length ?? 0) + 2 * (feed?.ranges.length ?? 0);
  return frameBytes + QUESTION_OVERHEAD_BYTES + keys * KEY_OVERHEAD_BYTES;
}

export class Questions {
  readonly #chain: Chain;
  readonly #log: WriteLog;
  readonly #isBackfilling: () => boolean;

  constructor(chain: Chain, isBackfilling: () => boolean) {
    this.#isBackfilling = isBackfilling;
    this.#chain = chain;
    this.#log = new WriteLog(chain);
  }

  /** Undefined if the request is malformed. */
  from(key: PublicKey, { archive, read, feed, search }: Request): Question | undefined {
    if (archive !== undefined) return this.#archive(key, archive);
    if (read !== undefined) return this.#read(key, read);
    return feed ? this.#feed(key, feed) : search && this.#search(search);
  }

  #archive(key: PublicKey, request: ArchiveRequest): Question {
    const chain = this.#chain;
    return {
      height: 0,
      isSlow: () => true,
      answer: () =>
        chain.authority.rightsOf(key).has(Right.log)
          ? { archive: answerArchive(chain, request) }
          : { refusal: Refusal.unauthorized },
    };
  }

  #read(key: PublicKey, request: ReadRequest): Question | undefined {
    if (!isWellFormed(request)) return undefined;
    const chain = this.#chain;
    const { height, exact, byLog } = request;
    return {
      height,
      isSlow: () => exact && this.#isOld(height),
      answer: () => {
        if (!chain.hasState) return { refusal: Refusal.behind };
        if (!isAllowed(chain.authority, key, request)) return { refusal: Refusal.unauthorized };
        if (exact && !chain.states.holds(height)) return { refusal: Refusal.pruned };
        return { read: (byLog ? this.#log.rowsFor(request) : undefined) ?? chain.read(request) };
      },
    };
  }

  #feed(key: PublicKey, request: FeedRequest): Question | undefined {
    const ranges = rangesOf(request);
    if (ranges === undefined) return undefined;
    const chain = this.#chain;
    const mayHave = (): boolean => ranges.every((range) => chain.authority.mayScan(key, range));
    const isAhead = (): boolean => request.start > chain.certifiedHeight;
    // Asked once, since what waits is looked at on every tick, and that is charged to no client.
    const mayWait = isAhead() && mayHave();
    return {
      height: request.atLeast,
      isWorthWaiting: () => mayWait && isAhead(),
      isSlow: () => this.#isOld(request.start),
      answer: () => {
        if (!chain.hasState) return { refusal: Refusal.behind };
        if (!mayHave()) return { refusal: Refusal.unauthorized };
        if (request.start < chain.blocks.tip.firstBlock) return this.#lacksBlocks();
        return { feed: this.#log.page(request, ranges) };
      },
    };
  }

  /** Only those who have been told an id can know it, so any client may ask. */
  #search(request: SearchRequest): Question | undefined {
    if (request.id.length !== TRANSACTION_ID_BYTES) return undefined;
    return {
      height: request.atLeast,
      isSlow: () => true,
      answer: () => {
        if (!this.#chain.hasState) return { refusal: Refusal.behind };
        const search = searchOutcome(this.#chain, request);
        return search ? { search } : this.#lacksBlocks();
      },
    };
  }

  /** With f liars, its word would end a client's watch for good, over blocks that it is about to have. */
  #lacksBlocks(): Answer {
    return { refusal: this.#isBackfilling() ? Refusal.behind : Refusal.pruned };
  }

  #isOld(height: number): boolean {
    return height < this.#chain.last.height - RECENT_BLOCKS;
  }
}
