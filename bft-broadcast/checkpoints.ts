/**
 * Checkpoints and garbage collection (section 4.3). Each replica attests every block that it has
 * executed and stored. f+1 matching attestations certify the block to clients and to replicas that
 * are behind; at every checkpoint, those of a quorum let the log before it go.
 */

import { assert } from '../crypto/assert.js';
import {
  type Execution,
  attestationStatement,
  isCertified,
  isSignedByMember,
  toCertificate,
} from '../crypto/certificate.js';
import type { Attestation, Attested, Stable } from './messages.js';
import type { State } from './state.js';

export function onExecuted(state: State, execution: Execution): void {
  assert(execution.sequence === state.executed + 1, 'the host executes in order');
  state.executed++;
  state.pool.reopenUpTo(state.executed);
  state.broadcast(attest(state, execution));
  adoptNextStableIfDue(state);
}

export function attest(state: State, execution: Execution): Attestation {
  const signature = state.signer.sign(attestationStatement(state.group, execution));
  const attestation: Attestation = { type: 'attestation', ...execution, signature };
  count(state, state.self, attestation);
  return attestation;
}

export function onAttestation(state: State, from: number, attestation: Attestation): void {
  const { sequence, signature } = attestation;
  const tally = state.tallies.get(sequence);
  const isNear = sequence > state.certified && sequence <= state.delivered + state.settings.window;
  const isWanted = (isNear && tally?.witnessed === undefined) || isOpenCheckpoint(state, sequence);
  if (!isWanted || tally?.votes.has(from) === true) return;
  const statement = attestationStatement(state.group, attestation);
  if (!isSignedByMember(state.group, statement, { member: from, signature })) return;

  count(state, from, attestation);
}

/**
 * It may lie beyond the window, if the replica has caught up by blocks. The others may still need its
 * attestation for their quorum, and it signs only once.
 */
export function isUnstableCheckpoint(state: State, sequence: number): boolean {
  return sequence % state.settings.checkpointInterval === 0 && sequence > state.lowWatermark;
}

function isOpenCheckpoint(state: State, sequence: number): boolean {
  return isUnstableCheckpoint(state, sequence) && state.isInWindow(sequence);
}

function count(state: State, member: number, attestation: Attestation): void {
  const { sequence, batchDigest, result } = attestation;
  const tally = state.tally(sequence);
  tally.votes.set(member, attestation);
  const certificate = toCertificate(
    [...tally.votes]
      .filter(([, vote]) => vote.batchDigest === batchDigest && vote.result === result)
      .map(([voter, { signature }]) => ({ member: voter, signature })),
  );
  const attested = { sequence, batchDigest, result, certificate };
  if (certificate.length >= state.witnesses) tally.witnessed ??= attested;
  certifyWitnessed(state);
  if (certificate.length >= state.quorum && isOpenCheckpoint(state, sequence))
    learnStable(state, attested);
}

/** Moves `certified` on while this replica's own results are those that f+1 gave. */
export function certifyWitnessed(state: State): void {
  while (state.certified < state.executed) {
    const sequence = state.certified + 1;
    const { votes, witnessed } = state.tally(sequence);
    const own = votes.get(state.self);
    if (witnessed === undefined || own === undefined) return;
    if (own.result !== witnessed.result) {
      state.effects.push({ type: 'diverged', sequence });
      return;
    }
    state.certified = sequence;
    state.effects.push({ type: 'certified', block: witnessed });
    // A checkpoint's attestations are kept until it is stable, for those who missed them.
    if (!isUnstableCheckpoint(state, sequence)) state.tallies.delete(sequence);
    // This block could not have been ordered unless one at least that recent were stable somewhere.
    const outrun = sequence - state.settings.window;
    if (!isOpenCheckpoint(state, outrun)) state.tallies.delete(outrun);
  }
}

/** Any block will do, not only one that is due to be a checkpoint: what matters is that a quorum has it. */
export function isStableCheckpoint(state: State, checkpoint: Attested): boolean {
  const statement = attestationStatement(state.group, checkpoint);
  return isCertified(state.group, statement, checkpoint.certificate, state.quorum);
}

export function onStable(state: State, { checkpoint }: Stable): void {
  if (checkpoint.sequence <= (state.nextStable?.sequence ?? state.lowWatermark)) return;
  if (isStableCheckpoint(state, checkpoint)) learnStable(state, checkpoint);
}

function learnStable(state: State, checkpoint: Attested): void {
  if (checkpoint.sequence <= state.executed) makeStable(state, checkpoint);
  else if (checkpoint.sequence > (state.nextStable?.sequence ?? 0)) state.nextStable = checkpoint;
  adoptNextStableIfDue(state);
}

/**
 * A replica that is a little behind keeps its log, which is about to take it to the checkpoint. One
 * that is far behind moves its window at once, and votes there while it fetches the blocks between.
 */
function adoptNextStableIfDue(state: State): void {
  const next = state.nextStable;
  if (next === undefined) return;
  const isFarAhead = next.sequence - state.lowWatermark > state.settings.window / 2;
  if (next.sequence <= state.executed || isFarAhead) makeStable(state, next);
}

/** Safe even before this replica gets there: f+1 correct ones have those blocks on disk. */
export function makeStable(state: State, checkpoint: Attested): void {
  if (checkpoint.sequence <= state.lowWatermark) return;
  state.stable = checkpoint;
  if ((state.nextStable?.sequence ?? 0) <= checkpoint.sequence) state.nextStable = undefined;
  state.save({ type: 'stable', checkpoint });
  for (const { sequence, savedKeys } of state.slots.values()) {
    if (sequence > checkpoint.sequence) continue;
    for (const key of savedKeys) state.effects.push({ type: 'forget', key });
    state.slots.delete(sequence);
  }
  for (const sequence of state.tallies.keys()) {
    const isOfUse =
      sequence > state.certified && sequence <= state.delivered + state.settings.window;
    if (sequence <= checkpoint.sequence && !isOfUse) state.tallies.delete(sequence);
  }
}
