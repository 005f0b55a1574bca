// What a correct node's ledger store must hold, and must no longer hold, once a run has come to rest.

import assert from 'node:assert/strict';
import { toByteString } from '../../dist/crypto/bytes.js';
import { verifyWholeBlock } from '../../dist/node/archive/whole-block.js';
import { Chain } from '../../dist/node/chain.js';
import { Flush, Page } from '../../dist/node/storage/generated/storage.js';
import { Journal } from '../../dist/node/storage/journal.js';
import { Key, numberIn, stateKeys } from '../../dist/node/storage/keys.js';
import { DEFAULT_BUDGETS } from '../../dist/node/storage/state-history.js';
import { memoryStore } from '../node/fixtures.js';
import { tipOf } from './audit.js';

/** What the node still has to do, in words, or undefined if nothing. */
export function unfinishedWorkOf(world, machine) {
  const { plan, watchman } = world;
  const tip = tipOf(machine);
  if (tip.certified < watchman.headers.length - 1) return 'never caught up';
  if (machine.node?.state.activity !== 'voting') return 'never came to vote';
  if (!plan.prunes && tip.firstBlock > 1) return 'never got its old blocks back';
  const isInUse = (key) => !/^[HBOWC]/.test(key) || numberIn(key) >= tip.firstBlock;
  if (Object.values(machine.disks).some(({ rotten }) => [...rotten].some(isInUse)))
    return 'never found its damage';
  if (
    tip.generation + tip.lastGeneration + tip.firstSnapshot > 0 &&
    strayKeysOf(machine).length > 0
  )
    return `never deleted ${JSON.stringify(strayKeysOf(machine)[0])}`;
  return undefined;
}

/** The records that no snapshot or block of the tip needs. */
function strayKeysOf(machine) {
  const { records } = machine.disks.ledger;
  const { generation, firstSnapshot, firstBlock, islands } = tipOf(machine);
  const keys = stateKeys(generation);
  const needed = new Set();
  const links = [];
  for (const [key, bytes] of records) {
    if (key < keys.flush(firstSnapshot) || key > keys.flush(2 ** 40)) continue;
    needed.add(key);
    links.push(Flush.decode(bytes).root ?? []);
  }
  for (const pending = links.flat(); pending.length > 0;) {
    const key = keys.page(pending.pop().page);
    if (needed.has(key)) continue;
    const page = Page.decode(records.get(key));
    needed.add(key);
    pending.push(...page.links);
    for (const leaf of page.leaves)
      needed.add(keys.value({ ...leaf, key: toByteString(leaf.key) }));
  }
  const isKeptBlock = (height) =>
    height >= firstBlock || islands.some(({ first, last }) => height >= first && height <= last);
  const firstWanted = tipOf(machine).certified + 1 - (machine.retention.blocks ?? Infinity);
  return [...records.keys()].filter((key) =>
    key.startsWith(Key.generation(0)[0])
      ? !needed.has(key)
      : /^[HBOWC]/.test(key) && numberIn(key) < firstWanted && !isKeptBlock(numberIn(key)),
  );
}

/** Every block and snapshot that the tip names must be there, and be the cluster's. */
export function auditStore({ cluster, known, watchman, counters }, machine) {
  const journal = new Journal(memoryStore(machine.disks.ledger.records), assert.ifError);
  const { blocks, states } = new Chain(cluster, journal, DEFAULT_BUDGETS);
  const { firstBlock, firstSnapshot, certified, generation } = blocks.tip;
  if (firstBlock > 1) counters.add('blocks pruned');
  if (firstSnapshot > 0 && generation === 0) counters.add('snapshots pruned');
  if (generation > 0 && firstBlock === 1) counters.add('all blocks held after a transfer');
  for (let height = firstBlock; height <= certified; height++) {
    assert.equal(
      verifyWholeBlock(known, height, blocks.whole(height)).header.hash,
      watchman.headers[height].hash,
    );
    if (height < firstSnapshot) continue;
    const rows = [...states.at(height).walk('', false)];
    for (const row of rows) states.saltedValueOf(row);
    assert.equal(rows.length, watchman.headers[height].keyCount);
  }
}
