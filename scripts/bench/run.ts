/** Takes one system through every workload. It is gone before the next one starts. */

import { Resources } from '../temporary/resources.js';
import { type Audit, Bank } from './bank.js';
import { type Load, type Measurement, measure } from './measure.js';
import type { StartTarget } from './targets/target.js';

export interface SystemResult {
  readonly description: string;
  readonly transfers: Measurement & { readonly attemptsPerCommit: number };
  readonly reads: Measurement;
  readonly loneTransfer: Measurement;
  readonly audit: Audit;
}

export function runSystem(
  start: StartTarget,
  load: Load,
  onStage: (stage: string) => void,
): Promise<SystemResult> {
  return Resources.during(async (resources) => {
    onStage('starting and loading');
    const target = await start(resources);
    const bank = new Bank(target);
    await bank.open();

    onStage('transfers');
    const busy = await measure(() => bank.transfer(), load);
    const transfers = { ...busy, attemptsPerCommit: bank.attempts / bank.commits };
    onStage('reads');
    const reads = await measure(() => bank.readTwo(), load);
    onStage('lone transfers');
    const loneTransfer = await measure(() => bank.transfer(), { ...load, inFlight: 1 });

    return {
      description: target.description,
      transfers,
      reads,
      loneTransfer,
      audit: await bank.audit(),
    };
  });
}
