/** A voting node's copy of the ledger: it executes batches into blocks, and proves their outcomes. */

import { LRUCache } from 'lru-cache';
import { type Batch, batchBytes, createBatch } from '../bft-broadcast/batch.js';
import type { CertifiedBlock } from '../bft-broadcast/messages.js';
import { FETCHED_BLOCKS_MAX, FETCHED_BYTES } from '../bft-broadcast/settings.js';
import type { Cluster } from '../client/protocol/cluster.js';
import { Verdict } from '../client/protocol/generated/ledger.js';
import type { OutcomesReply } from '../client/protocol/generated/wire.js';
import { executionOf } from '../client/protocol/header.js';
import { BLOCK_OUTCOMES_MAX } from '../client/protocol/limits.js';
import { decodeOutcome } from '../client/protocol/outcome.js';
import type { Submission } from '../client/protocol/submission.js';
import { type TransactionId, expiryOf } from '../client/protocol/transaction.js';
import { assert, itemAt } from '../crypto/assert.js';
import { toUint64 } from '../crypto/bytes.js';
import type { Execution } from '../crypto/certificate.js';
import { joinHashes } from '../crypto/merkle-list.js';
import { firstWhere } from '../crypto/search.js';
import type { PublicKey } from '../crypto/signature.js';
import { DecidedIds, type Place, isNeededFor, mayHoldLiveIds } from './ledger/decided-ids.js';
import { type Block, executeBlock } from './ledger/execute-block.js';
import { Exchange } from './ledger/partitions/exchange.js';
import { type Rejoin, lastRejoinOf } from './ledger/rejoin.js';
import { type ValueReader, unsalted } from './ledger/ruling.js';
import type { Journal } from './storage/journal.js';
import type { Budgets } from './storage/state-history.js';
import { StoredChain } from './stored-chain.js';

/** Reading a block from disk counts as hashing this many outcomes. */
const BLOCK_COST_OUTCOMES = 500;
/** A correct client's submission ends in one block or, if it is global, in a few. */
const PROVING_COST_MAX = 3 * BLOCK_OUTCOMES_MAX;

export class Chain extends StoredChain {
  readonly #recentOutcomes = new LRUCache<number, Pick<Block, 'outcomes' | 'outcomeList'>>({
    max: 16,
    maxSize: BLOCK_OUTCOMES_MAX,
    sizeCalculation: ({ outcomes }) => 1 + outcomes.length,
  });
  #decided!: DecidedIds;
  #exchange: Exchange | undefined;

  constructor(cluster: Cluster, journal: Journal, budgets: Budgets) {
    super(cluster, journal, budgets);
    this.reload();
  }

  override reload(): void {
    super.reload();
    this.#recallDecided();
    const { exchange, height } = this.last;
    this.#exchange =
      exchange && new Exchange(this.cluster, exchange, this.states.at(height), this.readNewest);
  }

  /** Undefined unless the cluster has several partitions. */
  get exchange(): Exchange | undefined {
    return this.#exchange;
  }

  /** The members of other partitions come for their mail. */
  override admits(key: PublicKey): boolean {
    const { posts = [] } = this.last.exchange ?? {};
    return (
      super.admits(key) ||
      posts.some((_, partition) => this.#exchange?.mailroom.isMemberOf(partition, key))
    );
  }

  /** A node that fetches the first snapshot needs the blocks before it too, and one to show their end. */
  firstBlockNeeded(): number {
    const { firstBlock, firstSnapshot } = this.blocks.tip;
    const snapshot = this.blocks.head(firstSnapshot).header;
    const isNeeded = (height: number): boolean =>
      isNeededFor(snapshot, this.blocks.head(height).header);
    return firstWhere(firstBlock + 1, Math.max(firstBlock, firstSnapshot) + 1, isNeeded) - 1;
  }

  execute(sequence: number, batch: Batch, submissions: Iterable<Submission | undefined>): Block {
    assert(sequence === this.last.height + 1, 'batches are executed in order');
    const editor = this.states.edit();
    const ordered = { timeMs: batch.timeMs, digest: batch.digest, submissions };
    const read: ValueReader = (key) => this.valueIn(editor.draft, key);
    const ledger = { editor, read, decided: this.#decided };
    const block = executeBlock(this.cluster, this.last, ordered, ledger, this.#exchange);
    this.append(block, batch, this.states.append(editor.seal(), block.writes));
    this.#recentOutcomes.set(sequence, {
      outcomes: block.outcomes,
      outcomeList: block.outcomeList,
    });
    return block;
  }

  lastRejoinOf(member: PublicKey): Rejoin | undefined {
    return lastRejoinOf(member, this.readNewest);
  }

  /** Whether ordering the transaction again would change nothing: it is decided, or has expired. */
  isSettled(id: TransactionId): boolean {
    return expiryOf(id) < this.last.timeMs || this.#decided.find(id) !== undefined;
  }

  /** Whether one of them may yet get an outcome, or has one that is not yet certified. */
  isPending(ids: readonly TransactionId[]): boolean {
    return ids.some((id) => {
      if (this.#exchange?.isUnderWay(id)) return true;
      const place = this.#decided.find(id);
      return place === undefined ? !this.isSettled(id) : place.height > this.certifiedHeight;
    });
  }

  /** Each block's whole list of outcomes is hashed to prove one, and the ids may be spread on purpose. */
  areTooScattered(ids: readonly TransactionId[]): boolean {
    const heights = new Set(ids.flatMap((id) => this.#decided.find(id)?.height ?? []));
    if (heights.size <= 1) return false;
    let cost = 0;
    for (const height of heights) {
      cost += BLOCK_COST_OUTCOMES + this.blocks.head(height).header.outcomes.size;
      if (cost > PROVING_COST_MAX) return true;
    }
    return false;
  }

  /** For transactions that are not pending. Undefined if one expired, and so has no outcome here. */
  proveOutcomes(ids: readonly TransactionId[]): OutcomesReply | undefined {
    const places = ids.flatMap((id) => this.#decided.find(id) ?? []);
    return places.length < ids.length ? undefined : this.proveAt(places);
  }

  /** The block in which a global transaction ended, if that was after its expiry. */
  lateHeightOf(id: TransactionId): number | undefined {
    const height = this.#exchange && unsalted(this.readNewest(this.#exchange.keys.late(id)));
    return height === undefined ? undefined : toUint64(height);
  }

  /** Known at least until the transaction has expired. */
  placeOf(id: TransactionId): Place | undefined {
    return this.#decided.find(id);
  }

  /** For outcomes in certified blocks. */
  proveAt(places: readonly Place[]): OutcomesReply {
    const heights = [...new Set(places.map(({ height }) => height))];
    const blocks = heights.map((height) => this.#outcomesAt(height));
    return {
      headers: heights.map((height) => this.blocks.signedHeader(height)),
      proofs: places.map(({ height, index }) => {
        const header = heights.indexOf(height);
        const { outcomes, outcomeList } = itemAt(blocks, header);
        return {
          header,
          outcome: itemAt(outcomes, index),
          index,
          path: joinHashes(outcomeList.path(index)),
        };
      }),
    };
  }

  /** From `from` towards the end of its epoch, beyond which the asker could not check them. */
  certifiedBlocks(from: number): CertifiedBlock[] {
    const blocks: CertifiedBlock[] = [];
    if (from < this.blocks.tip.firstBlock || from <= this.cluster.genesis.height) return blocks;
    const last = Math.min(this.certifiedHeight, from + FETCHED_BLOCKS_MAX - 1);
    for (let sequence = from, bytes = 0; sequence <= last && bytes < FETCHED_BYTES; sequence++) {
      const { timeMs, payloads } = this.blocks.batch(sequence);
      const batch = createBatch(timeMs, payloads);
      const { header } = this.blocks.head(sequence);
      if (batch.digest !== header.batchDigest)
        throw this.damage(`batch ${sequence} does not match its header`);
      blocks.push({
        sequence,
        batch,
        result: header.hash,
        certificate: this.blocks.certificate(sequence),
      });
      if (header.endsEpoch) break;
      bytes += batchBytes(batch);
    }
    return blocks;
  }

  executionsAfter(height: number): Execution[] {
    return Array.from({ length: this.last.height - height }, (_, index) =>
      executionOf(this.blocks.head(height + 1 + index).header),
    );
  }

  #outcomesAt(height: number): Pick<Block, 'outcomes' | 'outcomeList'> {
    const found =
      this.#recentOutcomes.get(height) ?? this.blocks.outcomes(this.blocks.head(height).header);
    this.#recentOutcomes.set(height, found);
    return found;
  }

  #recallDecided(): void {
    const { last } = this;
    this.#decided = new DecidedIds();
    for (let { height } = last; height > this.cluster.genesis.height; height--) {
      const { header } = this.blocks.head(height);
      if (!mayHoldLiveIds(last, header)) break;
      this.blocks.outcomes(header).outcomes.forEach((outcome, index) => {
        const { id, verdict } = decodeOutcome(outcome);
        const hasEnded = verdict === Verdict.voted && this.#decided.find(id) !== undefined;
        if (expiryOf(id) >= last.timeMs && !hasEnded) this.#decided.add(id, { height, index });
      });
    }
  }
}
