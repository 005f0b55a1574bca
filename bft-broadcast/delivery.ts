/** Hands decided batches to the host in order (section 4.2), fetching any that it never received (4.4). */

import { itemAt } from '../crypto/assert.js';
import type { Hash } from '../crypto/hash.js';
import { type Batch, NULL_BATCH } from './batch.js';
import type { FetchBatch, FetchedBatch } from './messages.js';
import type { Slot } from './slot.js';
import type { Peer, State } from './state.js';

export function decide(state: State, slot: Slot, digest: Hash): void {
  slot.decided = digest;
  if (digest === NULL_BATCH.digest) slot.batches.set(digest, NULL_BATCH);
  fetchIfMissing(state, slot);
}

/** A host that has stalled gets a window's worth at most. It fetches the rest as blocks later. */
export function deliverDecided(state: State): void {
  while (state.delivered < Math.min(state.end, state.executed + state.settings.window)) {
    const slot = state.slots.get(state.delivered + 1);
    const batch = slot?.decided === undefined ? undefined : slot.batches.get(slot.decided);
    if (batch === undefined) return;
    deliver(state, batch);
  }
}

export function deliver(state: State, batch: Batch): void {
  state.delivered++;
  state.pool.markProposed(batch.payloadIds, state.delivered);
  state.effects.push({ type: 'execute', sequence: state.delivered, batch });
}

/** A leader may leave a replica out, or send it another batch than the one that wins. */
export function fetchIfMissing(
  state: State,
  { sequence, decided, batches, fetchTurn }: Slot,
): void {
  if (decided === undefined || batches.has(decided) || sequence <= state.delivered) return;
  const source = nextSource(state, fetchTurn, (peer) => peer.isLinkUp);
  if (source === undefined) return;
  source.expectBlocks();
  state.send(source.member, { type: 'fetchBatch', sequence, digest: decided });
}

/** If a checkpoint has just cleared the batch from the log, its certified block does as well. */
export function onFetchBatch(state: State, from: number, { sequence, digest }: FetchBatch): void {
  if (!mayServe(state, from)) return;
  const batch = state.slots.get(sequence)?.batches.get(digest);
  if (batch !== undefined) state.send(from, { type: 'fetchedBatch', sequence, batch });
  else state.effects.push({ type: 'serveBlocks', to: from, from: sequence });
}

export function onFetchedBatch(state: State, { sequence, batch }: FetchedBatch): void {
  const slot = state.slots.get(sequence);
  if (slot?.decided === batch.digest) slot.batches.set(batch.digest, batch);
}

/** Each thing is fetched from one member after another, so that no faulty one can hold it up. */
export function nextSource(
  state: State,
  turn: { next: number },
  isSuitable: (peer: Peer) => boolean,
): Peer | undefined {
  for (let tried = 0; tried < state.peers.length; tried++) {
    const peer = itemAt(state.peers, turn.next++ % state.peers.length);
    if (isSuitable(peer)) return peer;
  }
  return undefined;
}

/** A short fetch draws a long answer, so each member gets only so many. */
export function mayServe(state: State, member: number): boolean {
  return state.peer(member).fetchesServedThisTick++ < state.settings.fetchesServedPerTick;
}
