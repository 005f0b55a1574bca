import { setTimeout as delay } from 'node:timers/promises';

const POLL_MS = 20;

/** Resolves to the first truthy result of `condition`. `what` names it if the time runs out. */
export async function until(condition, what = String(condition), timeoutMs = 30_000) {
  const deadlineMs = performance.now() + timeoutMs;
  for (;;) {
    const result = await condition();
    if (result) return result;
    if (performance.now() > deadlineMs) throw new Error(`waited ${timeoutMs} ms for: ${what}`);
    await delay(POLL_MS);
  }
}
