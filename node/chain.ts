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
import { type Header, epochAfter, executionOf } from '../client/protocol/header.js';
import { SYSTEM_SPACE, isIn } from '../client/protocol/keyspace.js';
import { WORK_MAX } from '../client/protocol/limits.js';
import { decodeOutcome } from '../client/protocol/outcome.js';
import { withChanges } from '../client/protocol/roster.js';
import type { Submission } from '../client/protocol/submission.js';
import { type TransactionId, expiryOf } from '../client/protocol/transaction.js';
import { assert, itemAt } from '../crypto/assert.js';
import { type ByteString, toByteString } from '../crypto/bytes.js';
import type { Execution } from '../crypto/certificate.js';
import { joinHashes } from '../crypto/merkle-list.js';
import type { PublicKey } from '../crypto/signature.js';
import type { StateTree } from '../crypto/tree/state-tree.js';
import { answerRead } from './ledger/answer-read.js';
import { Authority } from './ledger/authority.js';
import { DecidedIds, type Place, mayHoldLiveIds } from './ledger/decided-ids.js';
import { type Block, executeBlock } from './ledger/execute-block.js';
import { type Rejoin, lastRejoinOf } from './ledger/rejoin.js';
import type { ValueReader } from './ledger/ruling.js';
import { BlockStore } from './storage/block-store.js';
import { recallChanges, storeChanges } from './storage/change-log.js';
import type { Journal } from './storage/journal.js';
import { type Budgets, StateHistory } from './storage/state-history.js';
import type { DamageError } from './storage/store.js';

export class Chain {
  readonly blocks: BlockStore;
  readonly #journal: Journal;
  readonly #budgets: Budgets;
  readonly #recentOutcomes = new LRUCache<number, Pick<Block, 'outcomes' | 'outcomeList'>>({
    max: 16,
    maxSize: 2 * WORK_MAX,
    sizeCalculation: ({ outcomes }) => 1 + outcomes.length,
  });
  #cluster: Cluster;
  #authority: Authority | undefined;
  #states!: StateHistory;
  #decided!: DecidedIds;
  #last!: Header;
  #newestCertified: SignedHeader | undefined;

  /** Picks up where the journal's store left off. */
  constructor(cluster: Cluster, journal: Journal, budgets: Budgets) {
    this.#cluster = recallChanges(journal, cluster);
    this.#journal = journal;
    this.#budgets = budgets;
    this.blocks = new BlockStore(journal, cluster);
    if (this.blocks.tip.height < cluster.genesis.height) this.#appendGenesis();
    this.reload();
  }

  /** After the store's tip has been replaced. */
  reload(): void {
    this.#states = new StateHistory(this.#journal, this.blocks, this.#budgets);
    this.#last = this.blocks.head(this.blocks.tip.height).header;
    const { predecessor, genesis } = this.cluster;
    if (!this.hasState && (predecessor === undefined || this.#last.height > genesis.height))
      throw this.damage('its tip names no snapshot');
    this.#newestCertified = this.#authority = undefined;
    this.#recallDecided();
    this.#learnFromTip();
  }

  /** With every change of members that is known, also those that this chain has not come to. */
  get cluster(): Cluster {
    return this.#cluster;
  }

  /** By the last block that was executed. It stays the same object until that changes anything. */
  get authority(): Authority {
    return (this.#authority ??= new Authority(this.#cluster, this.#readNewest));
  }

  /** The epoch that the chain is in, until the block that ends it is certified. */
  get term(): Pick<Header, 'epoch' | 'epochBase' | 'roster'> & { hasEnded: boolean } {
    const last = this.#last;
    const hasEnded = last.endsEpoch && this.certifiedHeight < last.height;
    const { epoch, epochBase, roster } = hasEnded ? last : epochAfter(last);
    return { epoch, epochBase, roster, hasEnded };
  }

  /** @throws VerificationError unless they are certified, and follow from those that are known. */
  learn(changes: readonly SignedHeader[]): void {
    const known = this.#cluster.changes.length;
    this.#cluster = withChanges(this.#cluster, changes);
    storeChanges(this.#journal, this.#cluster, known);
  }

  get states(): StateHistory {
    return this.#states;
  }

  /** The last block that was executed, certified or not. */
  get last(): Header {
    return this.#last;
  }

  get certifiedHeight(): number {
    return this.blocks.tip.certified;
  }

  /** False on an empty node of a restored cluster, until it has fetched a snapshot. */
  get hasState(): boolean {
    return this.#states.holds(this.#last.height);
  }

  damage(problem: string): DamageError {
    return this.#journal.damage(problem);
  }

  execute(sequence: number, batch: Batch, submissions: Iterable<Submission | undefined>): Block {
    assert(sequence === this.#last.height + 1, 'batches are executed in order');
    const editor = this.#states.edit();
    const ordered = { timeMs: batch.timeMs, digest: batch.digest, submissions };
    const read: ValueReader = (key) => this.#valueIn(editor.draft, key);
    const block = executeBlock(this.cluster, this.#last, ordered, {
      editor,
      read,
      decided: this.#decided,
    });
    this.blocks.append(block, batch, this.#states.append(editor.seal(), block.writes));
    this.#recentOutcomes.set(sequence, {
      outcomes: block.outcomes,
      outcomeList: block.outcomeList,
    });
    this.#last = block.header;
    // The writes are in order of key, and the system's space comes first.
    if (block.writes[0] && isIn(SYSTEM_SPACE, block.writes[0].key)) this.#authority = undefined;
    return block;
  }

  certify({ sequence, certificate }: Attested): void {
    assert(sequence === this.certifiedHeight + 1, 'blocks are certified in order');
    this.blocks.appendCertificate(certificate);
    this.#newestCertified = undefined;
    this.#learnFromTip();
  }

  lastRejoinOf(member: PublicKey): Rejoin | undefined {
    return lastRejoinOf(member, this.#readNewest);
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
    return places.length < ids.length ? undefined : this.proveAt(places);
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

  /** For a request that is well formed and allowed, and whose snapshot is certified and held. */
  read(request: ReadRequest): ReadReply {
    const state = this.#states.at(request.exact ? request.height : this.certifiedHeight);
    const reply = answerRead(state, request, (leaf) => this.#states.saltedValueOf(leaf));
    return request.exact ? reply : { ...reply, snapshot: this.newestCertified() };
  }

  newestCertified(): SignedHeader {
    return (this.#newestCertified ??= this.blocks.signedHeader(this.certifiedHeight));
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
    return Array.from({ length: this.#last.height - height }, (_, index) =>
      executionOf(this.blocks.head(height + 1 + index).header),
    );
  }

  #valueIn(state: StateTree, key: ByteString): ByteString | undefined {
    const leaf = state.get(key);
    return leaf && (leaf.value ?? toByteString(this.#states.saltedValueOf(leaf)));
  }

  readonly #readNewest: ValueReader = (key) =>
    this.#valueIn(this.#states.at(this.#last.height), key);

  /** No block is executed after a change of members until that is certified, so none is missed. */
  #learnFromTip(): void {
    if (this.term.roster > this.#cluster.changes.length) this.learn([this.newestCertified()]);
  }

  /** A restored cluster's first block goes on top of the backup's last, or else stands alone. */
  #appendGenesis(): void {
    const { genesis } = this.cluster;
    const { height } = genesis;
    const { header, flushHeight } = this.blocks.head(this.blocks.tip.height);
    const isOnTop = header.hash === genesis.parent;
    if (!isOnTop)
      this.blocks.setTip({ certified: height - 1, firstBlock: height, firstSnapshot: height + 1 });
    this.blocks.append(
      { header: genesis, outcomes: [], writes: [] },
      { timeMs: 0, payloads: [] },
      isOnTop ? flushHeight : 0,
    );
    this.blocks.appendCertificate([]);
  }

  #outcomesAt(height: number): Pick<Block, 'outcomes' | 'outcomeList'> {
    const found =
      this.#recentOutcomes.get(height) ?? this.blocks.outcomes(this.blocks.head(height).header);
    this.#recentOutcomes.set(height, found);
    return found;
  }

  #recallDecided(): void {
    const last = this.#last;
    this.#decided = new DecidedIds();
    for (let { height } = last; height > this.cluster.genesis.height; height--) {
      const { header } = this.blocks.head(height);
      if (!mayHoldLiveIds(last, header)) break;
      this.blocks.outcomes(header).outcomes.forEach((outcome, index) => {
        const { id } = decodeOutcome(outcome);
        if (expiryOf(id) >= last.timeMs) this.#decided.add(id, { height, index });
      });
    }
  }
}
