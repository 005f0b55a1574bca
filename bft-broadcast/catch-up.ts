/**
 * A replica that missed decisions, or went on alone to a later view, follows by certified blocks. The
 * paper has it fetch a checkpoint's state (sections 4.3 and 4.4), which the host does only if it is far
 * behind: a few blocks cost much less. They take it to the end of its epoch too.
 */

import { attestationStatement, isCertified } from '../crypto/certificate.js';
import { certifyWitnessed } from './checkpoints.js';
import { deliver, mayServe, nextSource } from './delivery.js';
import type { FetchBlocks, FetchedBlocks } from './messages.js';
import { FETCHED_BLOCKS_MAX } from './settings.js';
import type { Peer, State } from './state.js';

/** Once a round. What a peer had a round ago is no longer merely on its way here. */
export function catchUpIfBehind(state: State): void {
  fetchBlocks(state, (peer) => peer.certifiedLastRound > state.certified);
  for (const peer of state.peers) peer.certifiedLastRound = peer.certified;
}

/** Asks for more once the last blocks are on disk, until an answer brings nothing new. */
export function continueCatchUp(state: State): void {
  if (state.isCatchingUp) fetchBlocks(state, (peer) => peer.isLinkUp);
}

function fetchBlocks(state: State, isSuitable: (peer: Peer) => boolean): void {
  if (state.executed < state.delivered) return;
  state.isCatchingUp = false;
  const source = nextSource(state, state.catchUpTurn, isSuitable);
  if (source === undefined) return;
  source.expectBlocks();
  state.send(source.member, { type: 'fetchBlocks', from: state.certified + 1 });
}

export function onFetchBlocks(state: State, from: number, fetch: FetchBlocks): void {
  if (!mayServe(state, from)) return;
  // The asker's window must keep up with the blocks, or it would never get to vote again.
  if (state.stable !== undefined) state.send(from, { type: 'stable', checkpoint: state.stable });
  state.effects.push({ type: 'serveBlocks', to: from, from: fetch.from });
}

export function onFetchedBlocks(state: State, from: number, { blocks }: FetchedBlocks): void {
  const peer = state.peer(from);
  if (peer.answersOwed === 0) return;
  peer.answersOwed--;

  for (const { sequence, batch, result, certificate } of blocks) {
    if (sequence > Math.min(state.delivered + 1, state.end)) break;
    // A host that has stalled is not handed one answer after another.
    if (sequence > state.executed + FETCHED_BLOCKS_MAX) break;
    const isNext = sequence > state.delivered;
    if (!isNext && (sequence <= state.certified || state.tally(sequence).witnessed !== undefined))
      continue;
    const block = { sequence, batchDigest: batch.digest, result, certificate };
    if (
      !isCertified(
        state.group,
        attestationStatement(state.group, block),
        certificate,
        state.witnesses,
      )
    )
      break;

    state.tally(sequence).witnessed = block;
    if (isNext) deliver(state, batch);
    state.isCatchingUp = true;
  }
  certifyWitnessed(state);
}
