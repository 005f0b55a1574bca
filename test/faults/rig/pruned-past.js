import { eventually } from './rig.js';

const MINUTE_MS = 60_000;

/** A snapshot that is being fetched outlasts a test, and only a jump of the clock prunes anything. */
export const SHORT_MEMORY = {
  budgets: { unflushedBytes: 2 ** 17 },
  retention: { historyMsMin: 10 * MINUTE_MS, historyMsMax: 10 * MINUTE_MS, blocks: 10 },
};
export const LONG_AGO = { clockLeadMs: -30 * MINUTE_MS };

/**
 * Brings nodes that were started `LONG_AGO` to the present, and resolves to a client for it once they
 * have pruned all but the last of the blocks so far. The first step gives them a snapshot that needs none of those blocks,
 * and the second makes it their oldest.
 */
export async function prunePast(rig, book, names) {
  const { height } = book;
  let db;
  for (const [clockLeadMs, blocks] of [
    [-15 * MINUTE_MS, 50],
    [0, 1],
  ]) {
    await rig.order(names, { clockLeadMs });
    db = await rig.connect({ node: names[0] });
    await book.writeBlocks(db, blocks);
  }
  for (const name of names) {
    const hasPruned = async () => (await rig.probe.holdings(name)).firstBlock >= height;
    await eventually(hasPruned, `${name} to prune below ${height}`);
  }
  return db;
}
