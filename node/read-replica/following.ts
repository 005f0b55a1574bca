/** Keeps a replica's chain up to date: first a snapshot, and then block after block. */

import { VeridurError } from '../../client/protocol/errors.js';
import type { Header, Snapshot } from '../../client/protocol/header.js';
import { ALL_SPACES } from '../../client/protocol/keyspace.js';
import type {
  CopiedRows,
  FollowedBlock,
  SourcedLeaf,
  Upstream,
} from '../../client/protocol/replication.js';
import type { Slice } from '../../client/protocol/slice.js';
import { type ByteString, toHex } from '../../crypto/bytes.js';
import type { PublicKey } from '../../crypto/signature.js';
import type { Background } from '../runtime/background.js';
import type { Log } from '../log.js';
import type { Journal } from '../storage/journal.js';
import { DivergenceError } from '../storage/store.js';
import type { AppliedChain } from './applied-chain.js';

const RETRY_MS = 250;
/** A few seconds of a busy cluster. */
export const DEFAULT_LAG_BLOCKS = 256;
/** Applying a block costs about as much as this many writes, and a write as much as copying a row. */
const BLOCK_OVERHEAD_WRITES = 20;
/** Past this, no more blocks are fetched until the store has caught up. */
const UNWRITTEN_BYTES_MAX = 2 ** 20;

/** The replica's store is of no more use. It must be started again with an empty one. */
export class Outdated extends Error {}

export interface FollowingParts {
  readonly key: PublicKey;
  readonly chain: AppliedChain;
  readonly journal: Journal;
  readonly upstream: Upstream;
  readonly slice: Slice;
  readonly background: Background;
  readonly log: Log;
  readonly lagBlocks: number;
  readonly onAdvanced: () => void;
}

export class Following {
  /** How the last request to the sources went. */
  contact: 'untried' | 'flowing' | 'cut-off' = 'untried';
  readonly #parts: FollowingParts;
  /** It lacks only what was written while it copied. Another copy would leave it as far behind. */
  #isFinishingCopy = false;

  constructor(parts: FollowingParts) {
    this.#parts = parts;
  }

  /** Behind the newest block that any source has proved. */
  get lagBlocks(): number {
    const { chain, upstream } = this.#parts;
    return Math.max(0, upstream.seenHeight - chain.certifiedHeight);
  }

  /** Clients are better off elsewhere while it catches up. Once it cannot, they may have nowhere else. */
  get isFitToServe(): boolean {
    if (!this.#parts.chain.hasSnapshot || this.contact === 'untried') return false;
    return this.contact === 'cut-off' || this.lagBlocks <= this.#parts.lagBlocks;
  }

  async copySnapshot(): Promise<void> {
    const { chain, upstream, log, onAdvanced } = this.#parts;
    if (chain.isHalfCopied) throw new Outdated('it was stopped while it fetched a snapshot');
    const snapshot = await this.#insist(() => upstream.newest());
    const { height, keyCount } = snapshot;
    log.info(
      { event: 'transfer-started', height, keys: keyCount },
      `fetching the snapshot at height ${height}, of ${keyCount} ${keyCount === 1 ? 'key' : 'keys'}`,
    );
    chain.learn(upstream.cluster.changes);
    await chain.install(snapshot, this.#rowsOf(snapshot));
    this.#isFinishingCopy = true;
    log.info({ event: 'transfer-finished', height }, `has the snapshot at height ${height}`);
    onAdvanced();
  }

  async follow(): Promise<never> {
    const { chain, journal, upstream, onAdvanced } = this.#parts;
    // A source would make it wait for a block, and so for the news that there is none. Nor is one
    // source's word enough on how far a copy has left it behind.
    if (this.contact === 'untried' || this.#isFinishingCopy)
      await this.#insist(() => upstream.newest());
    for (;;) {
      const { blocks, newest } = await this.#insist(() => upstream.blocks(chain.last.height + 1));
      if (blocks.length >= this.lagBlocks) this.#isFinishingCopy = false;
      if (newest && !this.#isFinishingCopy && this.#isCopyCheaper(newest))
        throw new Outdated('a snapshot is less work than the blocks that it lacks');
      if (upstream.cluster.changes.length > chain.cluster.changes.length)
        chain.learn(upstream.cluster.changes);
      for (const block of blocks) this.#apply(block);
      // Nothing was promised, so it serves what is not yet on disk, and fetches that again after a crash.
      if (blocks.length > 0) onAdvanced();
      if (journal.gatheredBytes >= UNWRITTEN_BYTES_MAX) await journal.durable();
    }
  }

  #apply(block: FollowedBlock): void {
    const { chain } = this.#parts;
    try {
      chain.apply(block);
    } catch (error) {
      // Their keys may have forged this block or its last, and must not be able to stop it for good.
      if (error instanceof DivergenceError && chain.last.roster < chain.cluster.changes.length)
        throw new Outdated('the blocks of members who have retired do not fit together');
      throw error;
    }
  }

  #isCopyCheaper({ height, writeTotal, keyCount }: Header): boolean {
    const { chain, lagBlocks } = this.#parts;
    const blocks = height - chain.last.height;
    const writes = writeTotal - chain.last.writeTotal + blocks * BLOCK_OVERHEAD_WRITES;
    return blocks > 4 * lagBlocks && writes > keyCount;
  }

  /** The source works on the next piece while this replica builds its tree from the last. */
  async *#rowsOf(snapshot: Snapshot): AsyncGenerator<readonly SourcedLeaf[]> {
    const { upstream, slice, background } = this.#parts;
    const fetchFrom = (gte: ByteString): Promise<CopiedRows> =>
      this.#insist(() => upstream.rows(snapshot, gte, slice));
    let { rows, nextKey } = await fetchFrom(ALL_SPACES.gte);
    while (nextKey !== undefined) {
      const next = fetchFrom(nextKey);
      // It may fail before it is awaited. The pause lets the request leave before the building begins.
      background.run(next);
      await background.sleep(0);
      yield rows;
      ({ rows, nextKey } = await next);
    }
    yield rows;
  }

  /** Only f+1 members can say that something is pruned. Anything else may pass. */
  async #insist<Answer>(ask: () => Promise<Answer>): Promise<Answer> {
    const { background, log, key } = this.#parts;
    for (let wasRefused = false; ;) {
      try {
        const answer = await ask();
        if (this.contact === 'cut-off') log.info({ event: 'following' }, 'follows the ledger');
        this.contact = 'flowing';
        return answer;
      } catch (error) {
        if (!(error instanceof VeridurError)) throw error;
        if (error.code === 'PRUNED') throw new Outdated('the nodes have pruned what it lacks');
        // This also ends the loop of a replica that has been stopped.
        await background.sleep(RETRY_MS);
        const isRefused = error.code === 'UNAUTHORIZED';
        const reason = isRefused
          ? `its key lacks the right "log"; have the admins run "veridur grant ${toHex(key)} read,log"`
          : error.message;
        // Its rights may have been revoked while it was cut off.
        if (this.contact !== 'cut-off' || (isRefused && !wasRefused))
          log.warn({ event: 'cut-off' }, `cannot follow the ledger: ${reason}`);
        wasRefused ||= isRefused;
        this.contact = 'cut-off';
      }
    }
  }
}
