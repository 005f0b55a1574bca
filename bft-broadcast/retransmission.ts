/**
 * Messages are lost when a connection drops, which the paper leaves aside. Members that differ, or
 * have work waiting, tell each other where they stand, and send one that is stuck what it may lack.
 * Members that agree and are idle say nothing at all.
 */

import { fetchIfMissing } from './delivery.js';
import type { Status } from './messages.js';
import type { Peer, State } from './state.js';

export function statusOf(state: State, wantsReply: boolean): Status {
  const { view, isActive, suspects, lowWatermark: stable, certified, isStuck } = state;
  let accepted = Math.max(stable, state.delivered);
  while (state.slots.get(accepted + 1)?.accepted?.view === view) accepted++;
  return {
    type: 'status',
    epoch: state.group.epoch,
    isVoter: state.isVoter,
    view,
    isActive,
    suspects,
    wantedView: state.wantedView,
    agreedView: state.agreedView,
    stable,
    accepted,
    certified,
    isStuck,
    wantsReply,
  };
}

/** Once a round. */
export function compareNotes(state: State): void {
  const { roundTicks, busyRounds } = state.settings;
  state.isStuck = state.certified === state.certifiedLastRound;
  state.certifiedLastRound = state.certified;
  for (const peer of state.peers) peer.wasHelpedThisRound = false;
  if (!state.isStuck && state.tick % (roundTicks * busyRounds) !== 0) return;

  const own = statusOf(state, true);
  const isBusy = !state.pool.isEmpty || own.certified < own.accepted || !own.isActive;
  for (const peer of state.peers) {
    if (peer.isLinkUp && (isBusy || !isInStep(own, peer.status))) state.send(peer.member, own);
  }
  for (const slot of state.slots.values()) fetchIfMissing(state, slot);
}

function isInStep(own: Status, other: Status | undefined): boolean {
  const fields = ['isVoter', 'view', 'isActive', 'suspects', 'stable', 'certified'] as const;
  return fields.every((field) => own[field] === other?.[field]);
}

export function onLink(state: State, member: number, isUp: boolean): void {
  const peer = state.peer(member);
  peer.isLinkUp = isUp;
  peer.answersOwed = 0;
  // The peer may have restarted, so what it last said may no longer hold.
  peer.status = undefined;
  peer.certified = 0;
  peer.isSittingOut = false;
  if (isUp) state.send(member, statusOf(state, true));
}

export function onStatus(state: State, from: number, status: Status): void {
  const peer = state.peer(from);
  peer.status = status.epoch === state.group.epoch ? status : undefined;
  peer.certified = status.certified;
  peer.isSittingOut = status.epoch < state.group.epoch || !status.isVoter;
  if (status.wantsReply) state.send(from, statusOf(state, false));
  if (peer.status === undefined || peer.wasHelpedThisRound) return;
  // A follower may turn voter within the round, and then needs more than it does now.
  peer.wasHelpedThisRound = status.isVoter;

  if (state.stable !== undefined && status.stable < state.lowWatermark) {
    state.send(from, { type: 'stable', checkpoint: state.stable });
  }
  if (!status.isVoter) return;
  const lacksView = status.view < state.view || (status.view === state.view && !status.isActive);
  if (state.viewMessage !== undefined && lacksView) state.send(from, state.viewMessage);
  if (status.isStuck) resendVotes(state, peer, status);
}

function resendVotes(state: State, { member }: Peer, status: Status): void {
  for (const { sequence, prepares, commits, batches } of state.slotsInOrder()) {
    if (sequence <= Math.max(status.certified, status.stable)) continue;
    const prepare = prepares.get(state.self);
    if (prepare !== undefined && prepare.view >= status.view) {
      const { view, digest, signature } = prepare;
      const batch = batches.get(digest);
      const isOwnProposal = state.isLeading && view === state.view && sequence > state.carriedUpTo;
      const isLacked =
        isOwnProposal && batch !== undefined && (sequence > status.accepted || status.view < view);
      state.send(
        member,
        isLacked ? { type: 'prePrepare', view, sequence, batch, signature } : prepare,
      );
    }
    const commit = commits.get(state.self);
    if (commit !== undefined) state.send(member, commit);
  }
  for (const [sequence, { votes }] of state.tallies) {
    const own = votes.get(state.self);
    if (own !== undefined && sequence > Math.min(status.certified, status.stable))
      state.send(member, own);
  }
}
