/** Rebuilds a replica from its log, so that after a crash it never contradicts what it has said. */

import { accept, advance } from './agreement.js';
import { attest, isUnstableCheckpoint } from './checkpoints.js';
import type { Recover } from './contract.js';
import type { State } from './state.js';
import { setView, startViewChange } from './view-change.js';

export function recover(state: State, event: Recover): void {
  const { records, certified, executions } = event;
  state.base = event.base;
  state.isVoter = event.isVoter;
  state.certified = state.certifiedLastRound = certified;
  state.delivered = state.executed = executions.at(-1)?.sequence ?? certified;
  if (event.hasEnded) state.end = state.executed;
  // Whatever was sent to it just before it started is lost, so it asks for that at once.
  state.isStuck = true;

  // The watermarks and the view come first, since they say what the rest means.
  for (const record of records) {
    if (record.type === 'stable') state.stable = record.checkpoint;
    if (record.type === 'viewChange' || record.type === 'newView') setView(state, record);
  }
  const acceptances = records.filter(
    (record) => record.type === 'prePrepare' || record.type === 'prepare',
  );
  for (const record of acceptances.sort((first, second) => first.view - second.view))
    accept(state, record);
  for (const record of records) {
    state.noteSaved(record);
    if (record.type !== 'prepared') continue;
    const { view, sequence, digest } = record.proof;
    const slot = state.slot(sequence);
    slot.prepared = record.proof;
    slot.commits.set(state.self, { type: 'commit', view, sequence, digest });
  }

  // Attestations are not logged: the blocks are on disk, and signing again gives the same bytes.
  for (const execution of executions) {
    const { sequence } = execution;
    if (sequence > certified || isUnstableCheckpoint(state, sequence)) attest(state, execution);
  }
  for (const slot of state.slotsInOrder()) advance(state, slot);

  // A new epoch goes back to the leader that it had. Else any member could depose one by rejoining.
  if (state.isVoter && event.lastView > state.view) startViewChange(state, event.lastView);
}
