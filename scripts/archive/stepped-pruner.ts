/** The node's pruner, run a round at a time between blocks, so that a replay keeps no history. */

import { systemClock } from '../../client/system-clock.js';
import { Background } from '../../node/background.js';
import type { Chain } from '../../node/chain.js';
import { Pruner } from '../../node/upkeep/pruner.js';
import type { Retention } from '../../node/upkeep/retention.js';
import type { LedgerStore } from './ledger-store.js';

const KEEP_NOTHING: Retention = { historyMsMin: 0, historyMsMax: 0, oldPagesMax: 0, blocks: 1 };

/** Returns a function that runs one round. The pruner sleeps between rounds, on a clock of ours. */
export function prunerFor(chain: Chain, store: LedgerStore): () => Promise<void> {
  let wake: (() => void) | undefined;
  let onAsleep: (() => void) | undefined;
  const after = (_delayMs: number, action: () => void): (() => void) => {
    wake = action;
    onAsleep?.();
    return () => undefined;
  };
  const background = new Background({ ...systemClock, after }, (error) => store.fail(error));
  background.run(new Pruner(chain, store.journal, KEEP_NOTHING).run(background));
  return () =>
    store.guard(
      new Promise((resolve) => {
        onAsleep = resolve;
        wake?.();
      }),
    );
}
