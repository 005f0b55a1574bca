/**
 * How a request gets to the leader, and how long it has waited (sections 4.1 and 4.4).
 *
 * A replica times its overdue requests, not the leader's silence, so a leader that is slow or that
 * passes over one client is replaced too. It first relays them to every member, into room that each
 * keeps for it. So a faulty client cannot make it blame a leader that never had the request, and
 * the others start their timers as well. It times only a few at once, which a correct leader serves
 * first, so no backlog is long enough to cost that leader its view.
 */

import type { Origin, Request } from './contract.js';
import { Load } from './load.js';
import type { Waiting } from './request-pool.js';
import type { State } from './state.js';

export function onRequest(state: State, request: Request, origin: Origin): void {
  if (state.pool.add(request, origin, state.tick) && origin.kind === 'client')
    forward(state, request);
}

export function forwardAll(state: State): void {
  for (const waiting of state.pool.oldestFirst()) {
    if (waiting.isFromClient && !state.pool.isProposed(waiting)) forward(state, waiting.request);
  }
}

function forward(state: State, { payload }: Request): void {
  const relay = { type: 'relay', payload, isOverdue: false } as const;
  // Between views it is not known who will order it: the others may never have left the old one.
  if (!state.isActive) state.broadcast(relay);
  else if (!state.isLeading) state.send(state.leaderOf(state.view), relay);
}

/** Once a tick. Returns the longest that any request has been timed for. */
export function timeOldestRequests(state: State): number {
  // Copies back off with the timeout, or they would fill the slow links that made it grow.
  const relayAgainTicks = state.settings.relayAgainTicks * 2 ** state.timeoutDoublings;
  let longestTicks = 0;
  for (const waiting of chooseTimed(state)) {
    waiting.timedSinceTick ??= state.tick;
    const waitedTicks = state.tick - waiting.timedSinceTick;
    longestTicks = Math.max(longestTicks, waitedTicks);
    // One that is already in a batch is most likely just large, and copies would slow it further.
    const isUnderWay = waitedTicks === 0 && state.pool.isProposed(waiting);
    if (waitedTicks % relayAgainTicks === 0 && !isUnderWay) {
      state.broadcast({ type: 'relay', payload: waiting.request.payload, isOverdue: true });
    }
  }
  return longestTicks;
}

/**
 * A request stays timed until it is ordered. Half of the places go to the oldest, and the rest to
 * the signers in turn. Turns alone would not do: by what it relays, a leader can put a signer's off.
 */
function chooseTimed({ pool, tick, settings }: State): Waiting[] {
  const { count, bytes, work } = settings.overdueQuota;
  const half = { count: count / 2, bytes: bytes / 2, work: work / 2 };
  const [byAge, byTurn] = [new Load(), new Load()];
  const chosen: Waiting[] = [];
  const choose = (waiting: Waiting, load: Load): void => {
    chosen.push(waiting);
    load.add(waiting.request);
  };
  // The last may go past its half, or a trickle of small requests could keep a large one untimed.
  const untimed: Waiting[] = [];
  for (const waiting of pool.oldestFirst()) {
    if (tick - waiting.arrivalTick < settings.overdueTicks) break;
    if (byAge.isBelow(half)) choose(waiting, byAge);
    else if (waiting.timedSinceTick !== undefined) choose(waiting, byTurn);
    else untimed.push(waiting);
  }
  for (const waiting of untimed.sort((first, second) => first.turn - second.turn)) {
    if (!byTurn.isBelow(half)) break;
    choose(waiting, byTurn);
  }
  return chosen;
}
