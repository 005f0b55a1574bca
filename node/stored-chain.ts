/** The blocks and states that a node or a replica holds, and what can be read from them. */

import type { Cluster } from '../client/protocol/cluster.js';
import type { ReadReply, ReadRequest, SignedHeader } from '../client/protocol/generated/wire.js';
import { type Header, epochAfter } from '../client/protocol/header.js';
import { SYSTEM_SPACE, isIn } from '../client/protocol/keyspace.js';
import type { ExchangeKeys } from '../client/protocol/partitions/exchange.js';
import { holdKeyAt } from '../client/protocol/partitions/holds.js';
import { withChanges } from '../client/protocol/roster.js';
import { assert } from '../crypto/assert.js';
import { type ByteString, type Bytes, toByteString } from '../crypto/bytes.js';
import type { Certificate } from '../crypto/certificate.js';
import type { PublicKey } from '../crypto/signature.js';
import type { Leaf } from '../crypto/tree/nodes.js';
import type { StateTree } from '../crypto/tree/state-tree.js';
import { answerRead } from './ledger/answer-read.js';
import { Authority } from './ledger/authority.js';
import type { Block } from './ledger/execute-block.js';
import type { ValueReader } from './ledger/ruling.js';
import { BlockStore } from './storage/block-store.js';
import { recallChanges, storeChanges } from './storage/change-log.js';
import type { BlockBatch } from './storage/generated/storage.js';
import type { Journal } from './storage/journal.js';
import { type Budgets, StateHistory } from './storage/state-history.js';
import type { DamageError } from './storage/store.js';

export const NO_BATCH: BlockBatch = { timeMs: 0, payloads: [] };

export abstract class StoredChain {
  readonly blocks: BlockStore;
  protected readonly journal: Journal;
  readonly #budgets: Budgets;
  #cluster: Cluster;
  #authority: Authority | undefined;
  #states!: StateHistory;
  #last!: Header;
  #newestCertified: SignedHeader | undefined;

  /** Picks up where the journal's store left off, once it has been told to `reload`. */
  protected constructor(cluster: Cluster, journal: Journal, budgets: Budgets) {
    this.#cluster = recallChanges(journal, cluster);
    this.journal = journal;
    this.#budgets = budgets;
    this.blocks = new BlockStore(journal, cluster);
    if (this.blocks.tip.height < cluster.genesis.height) this.#appendGenesis();
  }

  /** Blocks from here up must be kept, for as long as the first snapshot is. */
  abstract firstBlockNeeded(): number;

  /** After the store's tip has been replaced. */
  reload(): void {
    this.#states = new StateHistory(this.journal, this.blocks, this.#budgets);
    this.#last = this.blocks.head(this.blocks.tip.height).header;
    const { predecessor, genesis } = this.cluster;
    if (!this.hasState && (predecessor === undefined || this.#last.height > genesis.height))
      throw this.damage('its tip names no snapshot');
    this.#newestCertified = this.#authority = undefined;
    this.#learnFromTip();
  }

  /** With every change of members that is known, also those that this chain has not come to. */
  get cluster(): Cluster {
    return this.#cluster;
  }

  /** By the last block. It stays the same object until that changes anything. */
  get authority(): Authority {
    return (this.#authority ??= new Authority(this.#cluster, this.readNewest));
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
    storeChanges(this.journal, this.#cluster, known);
  }

  get states(): StateHistory {
    return this.#states;
  }

  /** The last block, certified or not. */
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
    return this.journal.damage(problem);
  }

  certify({ sequence, certificate }: { sequence: number; certificate: Certificate }): void {
    assert(sequence === this.certifiedHeight + 1, 'blocks are certified in order');
    this.blocks.appendCertificate(certificate);
    this.#newestCertified = undefined;
    this.#learnFromTip();
  }

  /** For a request that is well formed and allowed, at a snapshot that is certified and held. */
  read(
    request: ReadRequest,
    height = request.exact ? request.height : this.certifiedHeight,
  ): ReadReply {
    const valueOf = (leaf: Leaf): Bytes => this.saltedValueOf(leaf);
    const reply = answerRead(this.#states.at(height), request, valueOf, this.holdKeyAt(height));
    return request.exact ? reply : { ...reply, snapshot: this.signedHeader(height) };
  }

  /** Undefined unless pending global transactions hold some key at that height. */
  holdKeyAt(height: number): ExchangeKeys['hold'] | undefined {
    if (this.#last.exchange === undefined) return undefined;
    const header = height === this.#last.height ? this.#last : this.blocks.head(height).header;
    return holdKeyAt(this.#cluster, header);
  }

  /** Whether the key is more than a stranger's. */
  admits(key: PublicKey): boolean {
    return this.authority.isClient(key);
  }

  /** For an answer. */
  saltedValueOf(leaf: Leaf): Bytes {
    return this.#states.saltedValueOf(leaf);
  }

  newestCertified(): SignedHeader {
    return (this.#newestCertified ??= this.blocks.signedHeader(this.certifiedHeight));
  }

  signedHeader(height: number): SignedHeader {
    return height === this.certifiedHeight
      ? this.newestCertified()
      : this.blocks.signedHeader(height);
  }

  /** `flushHeight` is what the states said on taking the block's. */
  protected append(
    block: Pick<Block, 'header' | 'outcomes' | 'writes'>,
    batch: BlockBatch,
    flushHeight: number,
  ): void {
    this.blocks.append(block, batch, flushHeight);
    this.#last = block.header;
    // The writes are in order of key, and the system's space comes first.
    if (block.writes[0] && isIn(SYSTEM_SPACE, block.writes[0].key)) this.#authority = undefined;
  }

  protected valueIn(state: StateTree, key: ByteString): ByteString | undefined {
    const leaf = state.get(key);
    return leaf && (leaf.value ?? toByteString(this.#states.saltedValueOf(leaf)));
  }

  protected readonly readNewest: ValueReader = (key) =>
    this.valueIn(this.#states.at(this.#last.height), key);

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
    const block = { header: genesis, outcomes: [], writes: [] };
    this.blocks.append(block, NO_BATCH, isOnTop ? flushHeight : 0);
    this.blocks.appendCertificate([]);
  }
}
