/** `npm run bench`. Exits 0 if the data is right afterwards and the goals are met. */

import { reportFailure } from '../temporary/exit-status.js';
import { type Options, parseOptions } from './options.js';
import { runPayments } from './payments/run.js';
import { createReport } from './report.js';
import { runSystem } from './run.js';
import { formatReport } from './table.js';
import { isEtcdOnPath } from './targets/etcd-members.js';
import { startEtcd } from './targets/etcd.js';
import { startVeridur } from './targets/veridur.js';

async function benchmark({ load, withEtcd, asJson }: Options): Promise<number> {
  const runsEtcd = withEtcd && isEtcdOnPath();
  if (withEtcd && !runsEtcd) {
    console.error("There is no etcd on PATH (Debian's etcd-server has it), so Veridur runs alone.");
  }
  const veridur = await runSystem(startVeridur, load, (stage) =>
    console.error(`Veridur: ${stage}`),
  );
  const etcd = runsEtcd
    ? await runSystem(startEtcd, load, (stage) => console.error(`etcd: ${stage}`))
    : null;
  const payments = await runPayments(load, (stage) => console.error(`Veridur: ${stage}`));
  const report = createReport(load, { veridur, etcd, payments });
  console.log(asJson ? JSON.stringify(report) : `\n${formatReport(report)}`);
  return report.holds ? 0 : 1;
}

process.exitCode = await benchmark(parseOptions(process.argv)).catch((error: unknown) =>
  reportFailure('bench', error),
);
