/** The report as people read it. */

import { itemAt } from '../../crypto/assert.js';
import type { Goal, Report } from './report.js';
import type { SystemResult } from './run.js';

const FIGURES: readonly [label: string, decimals: number, of: (result: SystemResult) => number][] =
  [
    ['Transfers a second (read 2 keys, write both)', 0, ({ transfers }) => transfers.perSecond],
    ['  median, ms', 1, ({ transfers }) => transfers.medianMs],
    ['  99th percentile, ms', 1, ({ transfers }) => transfers.percentile99Ms],
    ['  attempts for each commit', 2, ({ transfers }) => transfers.attemptsPerCommit],
    ['Read-only transactions a second (2 keys)', 0, ({ reads }) => reads.perSecond],
    ['  median, ms', 1, ({ reads }) => reads.medianMs],
    ['  99th percentile, ms', 1, ({ reads }) => reads.percentile99Ms],
    ['A lone transfer, median, ms', 1, ({ loneTransfer }) => loneTransfer.medianMs],
  ];

export function formatReport(report: Report): string {
  const { machine, settings, veridur, etcd, goals } = report;
  const systems = Object.entries(etcd === null ? { Veridur: veridur } : { Veridur: veridur, etcd });
  const heading = ['', ...systems.map(([name]) => name), ...(etcd === null ? [] : ['Ratio'])];
  const rows = FIGURES.map(([label, decimals, of]) => [
    label,
    ...systems.map(([, result]) => formatNumber(of(result), decimals)),
    ...(etcd === null ? [] : [formatNumber(of(veridur) / of(etcd), 2)]),
  ]);
  return [
    `${formatNumber(settings.accounts)} keys, ${settings.inFlight} in flight, ${settings.durationMs / 1000} s a workload after ${settings.warmUpMs / 1000} s of warm-up`,
    describeMachine(machine),
    ...systems.map(([name, { description }]) => `${name}: ${description}`),
    '',
    ...alignColumns([heading, ...rows]),
    '',
    ...systems.map(([name, result]) => describeAudit(name, result)),
    ...(etcd === null
      ? ['etcd did not run, so nothing was compared with it']
      : goals.map(describeGoal)),
    '',
    ...describePayments(report),
  ].join('\n');
}

function describePayments({ payments, oneAccountGoal }: Report): string[] {
  const { perSecond, aborts } = payments;
  const { ratio, ratioMin, isMet } = oneAccountGoal;
  return [
    ...alignColumns([
      ['Enforced transfers a second, between random accounts', formatNumber(perSecond.random)],
      ['Enforced transfers a second, all into one account', formatNumber(perSecond.oneAccount)],
    ]),
    '',
    describeAudit('The asset', payments),
    `${verdict(aborts === 0)} ${formatNumber(aborts)} enforced transfers aborted`,
    `${verdict(isMet)} one account at ${formatNumber(ratio, 2)} times the rate of random ones, against a goal of ${ratioMin}`,
  ];
}

export function describeMachine({ cores, processor, node }: Report['machine']): string {
  return `Servers and client share ${cores} cores (${processor}), Node ${node}`;
}

export function describeAudit(name: string, { audit }: Pick<SystemResult, 'audit'>): string {
  return `${verdict(audit.holds)} ${name}'s balances sum to ${formatNumber(audit.total)} of ${formatNumber(audit.expectedTotal)}, and ${audit.wrongAccounts} differ from the acknowledged transfers`;
}

function describeGoal({ workload, ratio, ratioMin, isMet }: Goal): string {
  return `${verdict(isMet)} ${workload} at ${formatNumber(ratio, 2)} times etcd's, against a goal of ${ratioMin}`;
}

export function verdict(holds: boolean): string {
  return holds ? 'ok    ' : 'FAILED';
}

export function formatNumber(value: number, decimals = 0): string {
  return value.toLocaleString('en-US', {
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
  });
}

function alignColumns(rows: readonly string[][]): string[] {
  const widthOf = (column: number): number =>
    Math.max(...rows.map((row) => itemAt(row, column).length));
  return rows.map((row) =>
    row
      .map((cell, column) =>
        column === 0 ? cell.padEnd(widthOf(0)) : cell.padStart(widthOf(column)),
      )
      .join('   '),
  );
}
