/** Compares transfers that all credit one account with transfers between random ones. */

import { Resources } from '../../temporary/resources.js';
import { ACCOUNTS, type Audit } from '../bank.js';
import { type Load, measure } from '../measure.js';
import { connectToNewCluster } from '../targets/veridur.js';
import { Books } from './books.js';

/** The ledger grows and the code warms up throughout. In this order neither favours a workload. */
const TURNS = ['random', 'oneAccount', 'oneAccount', 'random'] as const;
const TURNS_EACH = TURNS.length / 2;

export interface PaymentsResult {
  readonly perSecond: Readonly<Record<(typeof TURNS)[number], number>>;
  readonly aborts: number;
  readonly audit: Audit;
}

export function runPayments(load: Load, onStage: (stage: string) => void): Promise<PaymentsResult> {
  return Resources.during(async (resources) => {
    onStage('starting and opening accounts');
    const books = new Books(await connectToNewCluster(resources), ACCOUNTS);
    await books.open();

    onStage('enforced transfers');
    const workloads = { random: () => books.payAnyone(), oneAccount: () => books.payBusyAccount() };
    const perSecond = { random: 0, oneAccount: 0 };
    const turnLoad = { ...load, warmUpMs: load.warmUpMs / TURNS_EACH };
    for (const turn of TURNS) {
      perSecond[turn] += (await measure(workloads[turn], turnLoad)).perSecond / TURNS_EACH;
    }
    return { perSecond, aborts: books.aborts, audit: await books.audit() };
  });
}
