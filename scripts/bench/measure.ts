/** A closed loop: a fixed number of operations in flight, each followed at once by the next. */

import { itemAt } from '../../crypto/assert.js';

export interface Load {
  readonly inFlight: number;
  readonly warmUpMs: number;
  readonly durationMs: number;
}

export interface Measurement {
  readonly operations: number;
  readonly perSecond: number;
  readonly medianMs: number;
  readonly percentile99Ms: number;
}

/** Counts the operations that end after the warm-up and within the duration. Awaits the rest. */
export async function measure(
  operation: () => Promise<void>,
  { inFlight, warmUpMs, durationMs }: Load,
  nowMs = (): number => performance.now(),
): Promise<Measurement> {
  const fromMs = nowMs() + warmUpMs;
  const untilMs = fromMs + durationMs;
  const latenciesMs: number[] = [];

  async function keepBusy(): Promise<void> {
    for (let startMs = nowMs(); startMs < untilMs;) {
      await operation();
      const endMs = nowMs();
      if (endMs > fromMs && endMs <= untilMs) latenciesMs.push(endMs - startMs);
      startMs = endMs;
    }
  }
  await Promise.all(Array.from({ length: inFlight }, keepBusy));

  if (latenciesMs.length === 0) {
    throw new Error(`no operation ended within ${durationMs} ms; give a longer --duration`);
  }
  return {
    operations: latenciesMs.length,
    perSecond: (1000 * latenciesMs.length) / durationMs,
    medianMs: percentile(latenciesMs, 0.5),
    percentile99Ms: percentile(latenciesMs, 0.99),
  };
}

export function percentile(figures: readonly number[], share: number): number {
  return itemAt(Float64Array.from(figures).sort(), Math.ceil(share * figures.length) - 1);
}
