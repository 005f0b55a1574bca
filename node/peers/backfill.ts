/**
 * Fetches the blocks from before a fetched snapshot, newest first, as far as this node keeps blocks.
 * Without it, each disk that was replaced would leave the cluster one copy of its history fewer.
 */

import { faultsTolerated } from '../../crypto/certificate.js';
import type { PublicKey } from '../../crypto/signature.js';
import { parentOf, verifyBlocksDown } from '../archive/whole-block.js';
import type { Background } from '../runtime/background.js';
import type { Chain } from '../chain.js';
import type { Journal } from '../storage/journal.js';
import { type Retention, firstBlockWanted } from '../upkeep/retention.js';
import { Sources, type SourcesParts } from './sources.js';

/** Leaves most of the node's time to its clients. */
const PAUSE_MS = 200;
const PAUSE_MS_MAX = 2000;
/** The others have most likely pruned those blocks for good. */
const IN_VAIN_PAUSE_MS_MAX = 600_000;

export interface BackfillParts extends SourcesParts {
  readonly self: PublicKey;
  readonly chain: Chain;
  readonly journal: Journal;
  readonly background: Background;
  readonly retention: Retention;
}

export class Backfill {
  readonly #parts: BackfillParts;
  /** Those who have said that they lack the next block too. */
  readonly #lackers = new Set<PublicKey>();
  #isRunning = false;
  #endPause: (() => void) | undefined;

  constructor(parts: BackfillParts) {
    this.#parts = parts;
  }

  /** Whether it lacks blocks that it would keep, and that a member may yet give it. */
  get isDue(): boolean {
    return this.#isLacking && !this.#isInVain;
  }

  /** Called when the node starts, and when it has installed a snapshot. */
  wake(): void {
    this.#lackers.clear();
    if (this.#isRunning) this.#endPause?.();
    else this.#parts.background.run(this.#run());
  }

  get #isLacking(): boolean {
    const { chain, retention } = this.#parts;
    const firstWanted = firstBlockWanted(retention, chain.certifiedHeight);
    return chain.hasState && chain.blocks.tip.firstBlock > firstWanted;
  }

  get #isInVain(): boolean {
    const { self, chain } = this.#parts;
    const { members } = chain.cluster;
    const unheard = members.filter(({ key }) => key !== self && !this.#lackers.has(key));
    return unheard.length <= faultsTolerated(members.length);
  }

  async #run(): Promise<void> {
    const { chain, background } = this.#parts;
    const sources = new Sources(this.#parts);
    this.#isRunning = true;
    for (let pauseMs = PAUSE_MS; this.#isLacking;) {
      // Each is asked in turn, so who lacks the block is known only once none has given it.
      const lackers: PublicKey[] = [];
      const { firstBlock } = chain.blocks.tip;
      const hasProgressed =
        joinIsland(chain) ||
        (await fetchOlder(this.#parts, sources, lackers)) ||
        chain.blocks.tip.firstBlock !== firstBlock;
      if (hasProgressed) this.#lackers.clear();
      else for (const member of lackers) this.#lackers.add(member);
      const pauseMsMax = this.#isInVain ? IN_VAIN_PAUSE_MS_MAX : PAUSE_MS_MAX;
      pauseMs = hasProgressed ? PAUSE_MS : Math.min(2 * pauseMs, pauseMsMax);
      await background.sleep(pauseMs, new Promise<void>((resolve) => (this.#endPause = resolve)));
    }
    this.#isRunning = false;
  }
}

/** The node's own earlier blocks need no fetching, once the gap above them is closed. */
function joinIsland({ blocks }: Chain): boolean {
  const { firstBlock, islands } = blocks.tip;
  const island = islands.at(-1);
  if (island === undefined || island.last + 1 < firstBlock) return false;
  blocks.setTip({ firstBlock: Math.min(firstBlock, island.first), islands: islands.slice(0, -1) });
  return true;
}

async function fetchOlder(
  { chain, journal, retention }: BackfillParts,
  sources: Sources,
  lackers: PublicKey[],
): Promise<boolean> {
  const { cluster, blocks } = chain;
  const next = parentOf(blocks.head(blocks.tip.firstBlock).header);
  const end = Math.max(
    firstBlockWanted(retention, chain.certifiedHeight),
    (blocks.tip.islands.at(-1)?.last ?? 0) + 1,
  );
  const fetched = await sources.fetch({ blocks: { start: next.height, end } }, (reply, member) => {
    if (reply.blocks.length > 0) return verifyBlocksDown(cluster, next, reply.blocks);
    lackers.push(member);
    return undefined;
  });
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
