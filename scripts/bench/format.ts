/** Figures as people read them. */

import { availableParallelism, cpus } from 'node:os';

export function describeMachine(): string {
  const processor = cpus()[0]?.model ?? 'unknown';
  return `Servers and client share ${availableParallelism()} cores (${processor}), Node ${process.version}`;
}

/** Blank for a figure that has no goal. */
export function verdict(holds: boolean | undefined): string {
  return (holds === undefined ? '' : holds ? 'ok' : 'FAILED').padEnd(6);
}

export function formatNumber(value: number, decimals = 0): string {
  return value.toLocaleString('en-US', {
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
  });
}
