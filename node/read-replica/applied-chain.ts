/**
 * A replica's copy of the ledger. It applies each certified block's writes without certifying its
 * transactions again (Schmidt, "Deferred-Update Database Replication", section 4.1), and checks that
 * they lead to the certified state root.
 *
 * A large value is kept once, under its version, and only if the slice owns it. The tree and the log of
 * writes have its digest.
 */

import type { Cluster } from '../../client/protocol/cluster.js';
import type { Snapshot } from '../../client/protocol/header.js';
import type { FollowedBlock, SourcedLeaf } from '../../client/protocol/replication.js';
import { INLINE_VALUE_BYTES_MAX, type Slice, owns } from '../../client/protocol/slice.js';
import { type Bytes, toByteString } from '../../crypto/bytes.js';
import type { Leaf } from '../../crypto/tree/nodes.js';
import { applyWrite } from '../ledger/writes.js';
import type { Journal } from '../storage/journal.js';
import { stateKeys } from '../storage/keys.js';
import { StateBuilder } from '../storage/state-builder.js';
import type { Budgets } from '../storage/state-history.js';
import { DivergenceError } from '../storage/store.js';
import { NO_BATCH, StoredChain } from '../stored-chain.js';
import type { ValueCache } from './value-cache.js';

/** A replica that needs another snapshot starts with a new store. */
const GENERATION = 1;
const KEYS = stateKeys(GENERATION);

export class AppliedChain extends StoredChain {
  readonly #slice: Slice;
  readonly #cache: ValueCache;

  constructor(
    cluster: Cluster,
    journal: Journal,
    budgets: Budgets,
    slice: Slice,
    cache: ValueCache,
  ) {
    super(cluster, journal, budgets);
    this.#slice = slice;
    this.#cache = cache;
    this.reload();
  }

  get hasSnapshot(): boolean {
    return this.blocks.tip.generation === GENERATION;
  }

  /** Whether an earlier run left part of a snapshot. */
  get isHalfCopied(): boolean {
    return !this.hasSnapshot && this.blocks.tip.lastGeneration === GENERATION;
  }

  /** The values that older blocks wrote go with the snapshots. */
  firstBlockNeeded(): number {
    return this.blocks.tip.firstSnapshot;
  }

  override saltedValueOf(leaf: Leaf): Bytes {
    if (leaf.value !== undefined) return super.saltedValueOf(leaf);
    const own = owns(this.#slice, leaf.key) ? this.states.findValue(leaf) : undefined;
    return own ?? this.#cache.valueOf(leaf);
  }

  /** Takes all the rows of a snapshot, in order. */
  async install(snapshot: Snapshot, pages: AsyncIterable<readonly SourcedLeaf[]>): Promise<void> {
    const { blocks, journal } = this;
    const { height, certificate } = snapshot;
    const state = new StateBuilder(journal, GENERATION);
    blocks.setTip({ lastGeneration: GENERATION });
    for await (const rows of pages) {
      state.add(rows.map((row) => this.#keep(row)));
      await journal.durable();
    }
    state.finish(snapshot);
    if (height > 0) {
      blocks.setHead(snapshot, height);
      blocks.setTip({ certified: height - 1 });
      blocks.appendCertificate(certificate);
    }
    blocks.setTip({
      height,
      firstBlock: height + 1,
      firstSnapshot: height,
      generation: GENERATION,
    });
    this.reload();
  }

  apply({ header, outcomes, writes: sourced }: FollowedBlock): void {
    const { journal, states, last } = this;
    const editor = states.edit();
    const bytesBefore = journal.gatheredBytes;
    const writes = sourced.map((write) => {
      const kept = this.#keep(write);
      if (kept.value === undefined && write.value !== undefined && this.#cache.isInUse)
        this.#cache.succeed(editor.draft.get(kept.key), kept, write.value);
      applyWrite(editor, kept);
      return kept;
    });
    const state = editor.seal();
    if (header.parent !== last.hash || state.rootHash !== header.stateRoot)
      throw new DivergenceError(journal.store.name, header.height);
    const flushHeight = states.append(state, writes, journal.gatheredBytes - bytesBefore);
    this.append({ header, outcomes, writes }, NO_BATCH, flushHeight);
    this.certify({ sequence: header.height, certificate: header.certificate });
  }

  #keep({ leaf, value }: SourcedLeaf): Leaf {
    if (value === undefined) return leaf;
    if (value.length <= INLINE_VALUE_BYTES_MAX) return { ...leaf, value: toByteString(value) };
    if (owns(this.#slice, leaf.key)) this.journal.set(KEYS.value(leaf), value);
    return leaf;
  }
}
