// Castro and Liskov, section 4.4, where nothing but the prepared certificates can save a batch: no
// backup holds its request, and no vote of the old view is sent again. Member 0 is faulty.

import assert from 'node:assert/strict';
import { Stage, batchOf } from './stage.js';

/** Member 3 alone executes a batch, and is then cut off. */
function executedByOne() {
  const stage = new Stage().stop(0).lose({ type: 'commit', view: 0, to: [1, 2] });
  stage.inject(0, [1, 2, 3], stage.prePrepare(0, 0, 1, batchOf('a')));
  assert.deepEqual(stage.logs([1, 2, 3]), ['', '', 'a']);
  return stage.isolate(3).lose({ type: 'prepare', view: 0 });
}

/** Member 0 completes the quorum for view 1, and claims to have prepared nothing. */
function votesInNextView(stage) {
  stage.request('b', 1, 2).tick(25).inject(0, 1, stage.viewChange(0, 1));
  return stage.messages({ type: 'prepare', view: 1, sequence: 1, from: 2, to: 1 });
}

describe('PBFT 4.4, a batch that only an absent member has executed', () => {
  for (const [when, restarted] of [
    ['by those who prepared it', []],
    ['by those who prepared it and then restarted', [1, 2]],
  ]) {
    it(`is carried ${when}`, () => {
      const stage = executedByOne().restart(...restarted);
      assert.deepEqual(
        votesInNextView(stage).map(({ digest }) => digest),
        [batchOf('a').digest],
      );
      assert.deepEqual(stage.heal().tick(12).logs([1, 2, 3]), Array(3).fill('a | b'));
    });
  }
});
