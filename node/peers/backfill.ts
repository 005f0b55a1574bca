/**
 * Fetches the blocks from before a fetched snapshot, newest first, as far as this node keeps blocks.
 * Without it, each disk that was replaced would leave the cluster one copy of its history fewer.
 */

import { parentOf, verifyBlocksDown } from '../archive/whole-block.js';
import type { Background } from '../background.js';
import type { Chain } from '../chain.js';
import type { Journal } from '../storage/journal.js';
import { type Retention, firstBlockWanted } from '../upkeep/retention.js';
import { Sources, type SourcesParts } from './sources.js';

/** Leaves most of the node's time to its clients. */
const PAUSE_MS = 200;
/** The others may have pruned those blocks for good. */
const PAUSE_MS_MAX = 600_000;

export interface BackfillParts extends SourcesParts {
  readonly chain: Chain;
  readonly journal: Journal;
  readonly background: Background;
  readonly retention: Retention;
}

export class Backfill {
  readonly #parts: BackfillParts;
  #isRunning = false;

  constructor(parts: BackfillParts) {
    this.#parts = parts;
  }

  /** Called when the node starts, and when it has installed a snapshot. */
  wake(): void {
    if (!this.#isRunning) this.#parts.background.run(this.#run());
  }

  async #run(): Promise<void> {
    const { chain, background, retention } = this.#parts;
    const sources = new Sources(this.#parts);
    const isLacking = (): boolean =>
      chain.hasState &&
      chain.blocks.tip.firstBlock > firstBlockWanted(retention, chain.certifiedHeight);
    this.#isRunning = true;
    for (let pauseMs = PAUSE_MS; isLacking();) {
      const hasProgressed = joinIsland(chain) || (await fetchOlder(this.#parts, sources));
      pauseMs = hasProgressed ? PAUSE_MS : Math.min(2 * pauseMs, PAUSE_MS_MAX);
      await background.sleep(pauseMs);
    }
    this.#isRunning = false;
  }
}

/** The node's own earlier blocks need no fetching, once the gap above them is closed. */
function joinIsland({ blocks }: Chain): boolean {
  const { firstBlock, island } = blocks.tip;
  if (island === undefined || island.last + 1 < firstBlock) return false;
  blocks.setTip({ firstBlock: Math.min(firstBlock, island.first), island: undefined });
  return true;
}

async function fetchOlder(
  { chain, journal, retention }: BackfillParts,
  sources: Sources,
): Promise<boolean> {
  const { cluster, blocks } = chain;
  const next = parentOf(blocks.head(blocks.tip.firstBlock).header);
  const end = Math.max(
    firstBlockWanted(retention, chain.certifiedHeight),
    (blocks.tip.island?.last ?? 0) + 1,
  );
  const fetched = await sources.fetch({ blocks: { start: next.height, end } }, (reply) =>
    reply.blocks.length === 0 ? undefined : verifyBlocksDown(cluster, next, reply.blocks),
  );
  for (const { header, block } of fetched ?? []) {
    // Pruning, or another snapshot, may have moved the first block meanwhile.
    const isWanted = header.height >= firstBlockWanted(retention, chain.certifiedHeight);
    if (!isWanted || header.height !== blocks.tip.firstBlock - 1) break;
    blocks.put(header, block);
    blocks.setTip({ firstBlock: header.height });
  }
  await journal.durable();
  return fetched !== undefined;
}
