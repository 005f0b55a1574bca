/** Transfers that the nodes enforce: all into one account, against those between random ones. */

import type { Resources } from '../../temporary/resources.js';
import { compare } from '../contest.js';
import { type Finding, dataFinding } from '../finding.js';
import { formatNumber } from '../format.js';
import type { Options } from '../options.js';
import { startVeridur } from '../targets/veridur.js';
import { ACCOUNTS } from '../workloads/bank.js';
import { Books } from '../workloads/books.js';

export async function* measurePayments(
  resources: Resources,
  { plan }: Options,
): AsyncGenerator<Finding> {
  const { db, pids } = await startVeridur(resources);
  const books = new Books(db, ACCOUNTS);
  await books.open();
  yield await compare(
    'enforced transfers into one account, times those between random ones',
    { name: 'one account', pids, operation: () => books.payBusyAccount() },
    { name: 'random', pids, operation: () => books.payAnyone() },
    { ...plan, warmUpMs: plan.warmUpMs / 2, least: 0.8 },
  );
  yield { holds: books.aborts === 0, text: `${formatNumber(books.aborts)} of them aborted` };
  yield dataFinding('the accounts, afterwards', await books.countWrong());
}
