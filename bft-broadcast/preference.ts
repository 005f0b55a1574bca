/**
 * A preferred leader, which the paper does not have: a group that spans regions is fastest when it is
 * led from where its clients are.
 *
 * The preferred member offers to lead once it has caught up, by naming its next view in its status. The
 * others second that, and all leave by an ordinary view change once a quorum has agreed on it. So safety
 * owes nothing to this file, and members may differ on whom they prefer. It takes a quorum, where a
 * suspicion takes f+1, or two camps could depose each other's leaders for ever.
 */

import { statusOf } from './retransmission.js';
import type { Peer, Preference, State } from './state.js';
import { startViewChange } from './view-change.js';

/** Once a tick. */
export function runPreference(state: State, preference: Preference, isFetching: boolean): void {
  const { roundTicks, busyRounds } = state.settings;
  const view = chooseView(state, preference, isFetching);
  const isRepeatDue = view > 0 && state.tick % (roundTicks * busyRounds) === 0;
  if (view === state.wantedView && !isRepeatDue) return;
  state.wantedView = view;
  state.broadcast(statusOf(state, false));
}

/** The view to ask for, or 0. */
function chooseView(state: State, { member, record }: Preference, isFetching: boolean): number {
  const size = state.group.members.length;
  const view = state.view + ((member - state.leaderOf(state.view) + size) % size);
  if (view === state.view) {
    if (state.isActive && ++record.ledTicks % state.settings.pardonTicks === 0)
      record.depositions = Math.max(0, record.depositions - 1);
    return 0;
  }
  if (member === state.self) return !isFetching && hasCaughtUp(state) ? view : 0;

  // Its wait passes only while it is fit to lead.
  const peer = state.peer(member);
  if (!peer.isLinkUp || !wants(peer, view)) return 0;
  const { depositions } = record;
  const waitTicks = depositions === 0 ? 0 : state.settings.retrialTicks * 2 ** (depositions - 1);
  return record.offeredTicks++ >= waitTicks ? view : 0;
}

/** With a quorum, to within the blocks that may be in flight. */
function hasCaughtUp({ peers, certified, quorum, settings }: State): boolean {
  const level = peers.filter(
    ({ status }) => status !== undefined && status.certified <= certified + settings.pipelineDepth,
  );
  return 1 + level.length >= quorum;
}

function wants({ status, viewChange }: Peer, view: number): boolean {
  return status?.wantedView === view || viewChange?.view === view;
}

function hasAgreed({ status, viewChange }: Peer, view: number): boolean {
  return status?.agreedView === view || viewChange?.view === view;
}

/**
 * A faulty member can show a quorum of wishes to one member alone. If that one left, the others could lack
 * a quorum in every view up to the one that it went to. So this has the steps of Bracha's reliable
 * broadcast: once one correct member leaves, f+1 have agreed, and they bring all the rest.
 */
export function handOverIfAgreed(state: State): void {
  const { peers, quorum, witnesses, wantedView } = state;
  const isNew = (view: number): boolean => view > Math.max(state.view, state.agreedView);
  const count = (says: typeof wants, view: number): number =>
    peers.filter((peer) => says(peer, view)).length;

  if (isNew(wantedView) && 1 + count(wants, wantedView) >= quorum) agree(state, wantedView);
  for (const { status } of peers) {
    const view = status?.agreedView ?? 0;
    if (isNew(view) && count(hasAgreed, view) >= witnesses) agree(state, view);
  }
  // Nobody has failed, so the timeout stays as it is.
  if (state.agreedView > state.view && 1 + count(hasAgreed, state.agreedView) >= quorum)
    startViewChange(state, state.agreedView);
}

function agree(state: State, view: number): void {
  state.agreedView = view;
  state.broadcast(statusOf(state, false));
}

/** Its wait starts again, so one that goes down more often than that is never tried. */
export function noteLinkDown({ preference }: State, member: number): void {
  if (member === preference?.member) preference.record.offeredTicks = 0;
}

/** Whatever cost the preferred leader its view, it waits twice as long for the next. */
export function noteViewLeft(state: State, { member, record }: Preference, view: number): void {
  if (state.leaderOf(view) !== member) return;
  record.depositions = Math.min(record.depositions + 1, state.settings.depositionsMax);
  record.offeredTicks = record.ledTicks = 0;
}
