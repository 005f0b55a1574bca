/** An open loop: operations start at a set rate, however long each takes. */

import { setTimeout as delay } from 'node:timers/promises';

const STEP_MS = 50;
/** A cluster that is this far behind gets no more until it catches up. */
const BACKLOG_SECONDS_MAX = 5;

/** Resolves once the time is up and all have ended. Rejects as soon as one fails. */
export async function runSteadily(
  operation: () => Promise<void>,
  perSecond: number,
  durationMs: number,
): Promise<void> {
  const startMs = performance.now();
  const running = new Set<Promise<unknown>>();
  const failures: unknown[] = [];
  for (let due = 0; performance.now() - startMs < durationMs && failures.length === 0;) {
    await delay(STEP_MS);
    for (; due < (perSecond * (performance.now() - startMs)) / 1000; due++) {
      if (running.size >= perSecond * BACKLOG_SECONDS_MAX) continue;
      const started: Promise<unknown> = operation()
        .catch((error: unknown) => failures.push(error))
        .finally(() => running.delete(started));
      running.add(started);
    }
  }
  if (failures.length === 0) await Promise.all(running);
  if (failures.length > 0) throw failures[0];
}
