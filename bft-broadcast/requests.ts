/**
 * How a request gets to the leader, and how long it has waited (sections 4.1 and 4.4).
 *
 * A replica times its oldest requests, not the leader's silence, so a leader that is slow or that
 * passes over one client is replaced too. It first relays them to every member, into room that each
 * keeps for it. So a faulty client cannot make it blame a leader that never had the request, and
 * the others start their timers as well.
 */

import type { Origin, Request } from './contract.js';
import { Load } from './request-pool.js';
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
  const { overdueTicks, overdueQuota, relayAgainTicks } = state.settings;
  const timed = new Load();
  let longestTicks = 0;
  for (const waiting of state.pool.oldestFirst()) {
    const { request } = waiting;
    if (state.tick - waiting.arrivalTick < overdueTicks || !timed.hasRoomFor(request, overdueQuota))
      break;
    timed.add(request);
    waiting.timedSinceTick ??= state.tick;
    const waitedTicks = state.tick - waiting.timedSinceTick;
    longestTicks = Math.max(longestTicks, waitedTicks);
    // One that is already in a batch is most likely just large, and copies would slow it further.
    const isUnderWay = waitedTicks === 0 && state.pool.isProposed(waiting);
    if (waitedTicks % relayAgainTicks === 0 && !isUnderWay) {
      state.broadcast({ type: 'relay', payload: request.payload, isOverdue: true });
    }
  }
  return longestTicks;
}
