// A member is killed just after it has signed something. Member v mod n leads view v.

import assert from 'node:assert/strict';
import { Stage, batchOf } from './stage.js';

describe('PBFT, a member that restarts', () => {
  it('as leader, proposes no second batch for a sequence, though nobody heard the first', () => {
    const stage = new Stage().isolate(0).request('a', 0).restart(0).heal().request('b', 0).tick(12);
    const proposed = stage.messages({ type: 'prePrepare', sequence: 1 });
    assert.deepEqual(
      new Set(proposed.map(({ batch }) => batch.digest)),
      new Set([batchOf('a').digest]),
    );
    assert.deepEqual(stage.logs(), Array(4).fill('a | b'));
  });

  it('keeps its watermarks, and takes no proposal from before its stable checkpoint', () => {
    const stage = new Stage();
    for (let block = 0; block < 9; block++) stage.request(`r${block}`, 0);
    stage.stop(0, 2, 3).restart(1).sent = [];
    for (const sequence of [8, 40])
      stage.inject(0, 1, stage.prePrepare(0, 0, sequence, batchOf('a')));
    assert.deepEqual(
      stage.messages({ type: 'prepare', to: 2 }).map(({ sequence }) => sequence),
      [40],
    );
  });

  it('attests a checkpoint again if it was not yet stable', () => {
    const stage = new Stage().lose({ type: 'attestation', from: [2, 3] });
    for (let block = 0; block < 8; block++) stage.request(`r${block}`, 0);
    assert.equal(stage.hosts[0].disk.has('stable'), false);
    stage.heal().restart(0, 1, 2, 3).tick(12);
    assert.ok(stage.hosts.every(({ disk }) => disk.has('stable')));
  });
});
