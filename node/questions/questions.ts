/** What a client can ask that a node or replica answers alone, from its own copy of the ledger. */

import {
  type FeedRequest,
  type ReadRequest,
  Refusal,
  type Reply,
  type Request,
} from '../../client/protocol/generated/wire.js';
import type { PublicKey } from '../../crypto/signature.js';
import { rangesOf } from '../ledger/answer-feed.js';
import { isAllowed, isWellFormed } from '../ledger/answer-read.js';
import type { StoredChain } from '../stored-chain.js';
import { WriteLog } from './write-log.js';

/** The states of this many blocks before the newest are in memory, however large the blocks. */
const RECENT_BLOCKS = 3;

/** A decoded request with its closures, and one of its keys, in memory, roughly. */
const QUESTION_OVERHEAD_BYTES = 1024;
const KEY_OVERHEAD_BYTES = 160;

export type Answer = Omit<Reply, 'id' | 'nowMs' | 'changeCount'>;

export interface Question<Result = Answer> {
  /** A node that has not certified this block cannot answer. */
  readonly height: number;
  /** Whether a later block would make for a better answer. */
  readonly isWorthWaiting?: () => boolean;
  /** Whether the answer can hold the event loop for long. */
  readonly isSlow: () => boolean;
  /**
   * It checks rights itself, since they may have been revoked while it waited. A replica that had to
   * fetch values calls it again, and gets an answer from the same blocks, so that it needs no others.
   */
  readonly answer: () => Result;
}

/** What a request holds while it waits. A key of two bytes in its frame becomes an object. */
export function memoryOf({ read, feed, values }: Request, frameBytes: number): number {
  const pairs = (feed?.ranges.length ?? 0) + (values?.entries.length ?? 0);
  const keys = (read?.keys.length ?? 0) + 2 * pairs;
  return frameBytes + QUESTION_OVERHEAD_BYTES + keys * KEY_OVERHEAD_BYTES;
}

export function isOld(chain: StoredChain, height: number): boolean {
  return height < chain.last.height - RECENT_BLOCKS;
}

export class Questions {
  readonly #chain: StoredChain;
  readonly #log: WriteLog;
  readonly #lacksBlocks: () => Answer;

  constructor(chain: StoredChain, lacksBlocks: () => Answer) {
    this.#lacksBlocks = lacksBlocks;
    this.#chain = chain;
    this.#log = new WriteLog(chain);
  }

  /** Undefined if the request is malformed, or of another kind. */
  from(key: PublicKey, { read, feed }: Request): Question | undefined {
    return read ? this.#read(key, read) : feed && this.#feed(key, feed);
  }

  #read(key: PublicKey, request: ReadRequest): Question | undefined {
    if (!isWellFormed(request)) return undefined;
    const chain = this.#chain;
    const { height, exact, byLog } = request;
    let at = exact ? height : undefined;
    return {
      height,
      isSlow: () => exact && isOld(chain, height),
      answer: () => {
        if (!chain.hasState) return { refusal: Refusal.behind };
        if (!isAllowed(chain.authority, key, request)) return { refusal: Refusal.unauthorized };
        at ??= chain.certifiedHeight;
        if (!chain.states.holds(at)) return { refusal: Refusal.pruned };
        // Only the tree can show that no global transaction holds the keys.
        const logged = byLog && !chain.holdKeyAt(at) ? this.#log.rowsFor(request, at) : undefined;
        return { read: logged ?? chain.read(request, at) };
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
    let end: number | undefined;
    return {
      height: request.atLeast,
      isWorthWaiting: () => mayWait && isAhead(),
      isSlow: () => isOld(chain, request.start),
      answer: () => {
        if (!chain.hasState) return { refusal: Refusal.behind };
        if (!mayHave()) return { refusal: Refusal.unauthorized };
        if (request.start < chain.blocks.tip.firstBlock) return this.#lacksBlocks();
        end ??= Math.min(request.end || Infinity, chain.certifiedHeight);
        return { feed: this.#log.page({ ...request, end }, ranges) };
      },
    };
  }
}
