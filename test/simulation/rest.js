import { PATIENT_MS } from './clients/client.js';
import { unfinishedWorkOf } from './store-audit.js';

/**
 * Every correct member must come to hold every block and to vote, every correct replica to serve the
 * last, and then no more may be made. `findUnfinished` may name more that has to happen.
 */
export async function comeToRest(run, worlds = [run], findUnfinished = () => undefined) {
  const { scheduler } = run;
  const untilMs = scheduler.nowMs + PATIENT_MS;
  const progress = () =>
    JSON.stringify(worlds.map(({ watchman }) => [watchman.headers.length, watchman.term]));
  while (run.violations.size === 0) {
    const before = progress();
    await run.runUntil(() => false, run.plan.quietMs);
    const problem =
      progress() === before
        ? (worlds.flatMap(laggardsOf)[0] ?? findUnfinished())
        : 'an idle cluster keeps writing blocks or changing views';
    if (problem === undefined) return;
    if (scheduler.nowMs >= untilMs) run.fail(problem);
  }
}

function laggardsOf(world) {
  return [
    ...world.correctMembers.map((machine) => [machine, unfinishedWorkOf(world, machine)]),
    ...world.replicas.map((replica) => [replica, replica.unfinishedWork]),
  ].flatMap(([{ name }, work]) => (work === undefined ? [] : `${name} ${work}`));
}
