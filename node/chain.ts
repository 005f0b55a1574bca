/** One node's copy of the ledger: it executes batches into blocks, and proves things about them. */

import { LRUCache } from 'lru-cache';
import { type Batch, batchBytes, createBatch } from '../bft-broadcast/batch.js';
import type { Attested, CertifiedBlock } from '../bft-broadcast/messages.js';
import { FETCHED_BLOCKS_MAX, FETCHED_BYTES } from '../bft-broadcast/settings.js';
import type { Cluster } from '../client/protocol/cluster.js';
import type {
  OutcomesReply,
  ReadReply,
  ReadRequest,
  SignedHeader,
} from '../client/protocol/generated/wire.js';
import { type Header, executionOf } from '../client/protocol/header.js';
import { LIFETIME_MS_MAX, WORK_MAX } from '../client/protocol/limits.js';
import { decodeOutcome } from '../client/protocol/outcome.js';
import type { Submission } from '../client/protocol/submission.js';
import { type TransactionId, expiryOf } from '../client/protocol/transaction.js';
import { assert, itemAt } from '../crypto/assert.js';
import type { Execution } from '../crypto/certificate.js';
import { joinHashes } from '../crypto/merkle-list.js';
import { answerRead } from './ledger/answer-read.js';
import { DecidedIds } from './ledger/decided-ids.js';
import { type Block, executeBlock } from './ledger/execute-block.js';
import { BlockStore } from './storage/block-store.js';
import type { Journal } from './storage/journal.js';
import { type Budgets, StateHistory } from './storage/state-history.js';

export class Chain {
  readonly #cluster: Cluster;
  readonly #blocks: BlockStore;
  readonly #states: StateHistory;
  readonly #decided = new DecidedIds();
  readonly #recentOutcomes = new LRUCache<number, Pick<Block, 'outcomes' | 'outcomeList'>>({
    max: 16,
    maxSize: 2 * WORK_MAX,
    sizeCalculation: ({ outcomes }) => 1 + outcomes.length,
  });
  #last: Header;
  #newestCertified: SignedHeader | undefined;

  /** Picks up where the journal's store left off. */
  constructor(cluster: Cluster, journal: Journal, budgets: Budgets) {
    this.#cluster = cluster;
    this.#blocks = new BlockStore(journal, cluster.group);
    this.#states = new StateHistory(journal, this.#blocks, budgets);
    this.#last = this.#blocks.head(this.#blocks.tip.height).header;
    this.#recallDecided();
  }

  get certifiedHeight(): number {
    return this.#blocks.tip.certified;
  }

  execute(sequence: number, batch: Batch, submissions: Iterable<Submission | undefined>): Block {
    assert(sequence === this.#last.height + 1, 'batches are executed in order');
    const editor = this.#states.edit();
    const ordered = { timeMs: batch.timeMs, digest: batch.digest, submissions };
    const block = executeBlock(this.#cluster, this.#last, ordered, editor, this.#decided);
    this.#blocks.append(block, batch, this.#states.append(editor.seal(), block.writes));
    this.#recentOutcomes.set(sequence, {
      outcomes: block.outcomes,
      outcomeList: block.outcomeList,
    });
    this.#last = block.header;
    return block;
  }

  certify({ sequence, certificate }: Attested): void {
    assert(sequence === this.certifiedHeight + 1, 'blocks are certified in order');
    this.#blocks.appendCertificate(certificate);
    this.#newestCertified = undefined;
  }

  /** Whether ordering the transaction again would change nothing: it is decided, or has expired. */
  isSettled(id: TransactionId): boolean {
    return expiryOf(id) < this.#last.timeMs || this.#decided.find(id) !== undefined;
  }

  /** Whether one of them may yet get an outcome, or has one that is not yet certified. */
  isPending(ids: readonly TransactionId[]): boolean {
    return ids.some((id) => {
      const place = this.#decided.find(id);
      return place === undefined ? !this.isSettled(id) : place.height > this.certifiedHeight;
    });
  }

  /** For transactions that are not pending. Undefined if one expired, and so has no outcome here. */
  proveOutcomes(ids: readonly TransactionId[]): OutcomesReply | undefined {
    const places = ids.flatMap((id) => this.#decided.find(id) ?? []);
    if (places.length < ids.length) return undefined;
    const heights = [...new Set(places.map(({ height }) => height))];
    const blocks = heights.map((height) => this.#outcomesAt(height));
    return {
      headers: heights.map((height) => this.#signedHeader(height)),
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

  /** For a request whose height is certified. Returns undefined if it is malformed. */
  read(request: ReadRequest): ReadReply | undefined {
    const state = this.#states.at(request.exact ? request.height : this.certifiedHeight);
    const reply = answerRead(state, request, (leaf) => this.#states.saltedValueOf(leaf));
    return reply === undefined || request.exact
      ? reply
      : { ...reply, snapshot: this.newestCertified() };
  }

  newestCertified(): SignedHeader {
    return (this.#newestCertified ??= this.#signedHeader(this.certifiedHeight));
  }

  certifiedBlocks(from: number): CertifiedBlock[] {
    const blocks: CertifiedBlock[] = [];
    const last = Math.min(this.certifiedHeight, from + FETCHED_BLOCKS_MAX - 1);
    for (
      let sequence = Math.max(1, from), bytes = 0;
      sequence <= last && bytes < FETCHED_BYTES;
      sequence++
    ) {
      const { timeMs, payloads } = this.#blocks.batch(sequence);
      const result = this.#blocks.head(sequence).header.hash;
      blocks.push({
        sequence,
        batch: createBatch(timeMs, payloads),
        result,
        certificate: this.#blocks.certificate(sequence),
      });
      bytes += batchBytes({ payloads });
    }
    return blocks;
  }

  /** Those of the blocks that are not certified, and of `count` more before them. */
  lastExecutions(count: number): Execution[] {
    const executions: Execution[] = [];
    for (
      let height = Math.max(0, this.certifiedHeight - count) + 1;
      height <= this.#last.height;
      height++
    ) {
      executions.push(executionOf(this.#blocks.head(height).header));
    }
    return executions;
  }

  #signedHeader(height: number): SignedHeader {
    return {
      header: this.#blocks.head(height).header.bytes,
      certificate: this.#blocks.certificate(height),
    };
  }

  #outcomesAt(height: number): Pick<Block, 'outcomes' | 'outcomeList'> {
    const found =
      this.#recentOutcomes.get(height) ?? this.#blocks.outcomes(this.#blocks.head(height).header);
    this.#recentOutcomes.set(height, found);
    return found;
  }

  /** A transaction that has not expired was decided at most one lifetime ago. */
  #recallDecided(): void {
    const { timeMs } = this.#last;
    for (let header = this.#last; header.height > 0 && header.timeMs + LIFETIME_MS_MAX >= timeMs;) {
      const { height } = header;
      this.#blocks.outcomes(header).outcomes.forEach((outcome, index) => {
        const { id } = decodeOutcome(outcome);
        if (expiryOf(id) >= timeMs) this.#decided.add(id, { height, index });
      });
      header = this.#blocks.head(height - 1).header;
    }
  }
}
