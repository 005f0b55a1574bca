// The preferred leader, one claim to a script. Member v mod n leads view v.

import assert from 'node:assert/strict';
import { Stage } from './stage.js';

const times = (count, item) => Array(count).fill(item);
const { retrialTicks } = new Stage().settings;

const asking = (view, wantedView) => ({
  ...{ type: 'status', epoch: 0, isVoter: true, view, isActive: true, suspects: false, wantedView },
  ...{ stable: 0, accepted: 0, certified: 0, isStuck: false, wantsReply: false },
});

const leaderOf = (stage) => stage.views([0])[0] % stage.everyone.length;

function ticksUntil(stage, condition) {
  let ticks = 0;
  for (; !condition(); ticks++) {
    assert.ok(ticks < 2000, `waited in vain for ${condition}`);
    stage.tick(1);
  }
  return ticks;
}

/** Member 2 ignores a request until it is deposed. Returns how long it then takes to lead again. */
function censorOnce(stage, text) {
  stage.lose({ type: 'relay', to: 2 }).request(text, 0);
  ticksUntil(stage, () => leaderOf(stage) !== 2);
  assert.match(stage.logs([0])[0], new RegExp(text));
  return ticksUntil(stage.heal(), () => leaderOf(stage) === 2);
}

describe('a preferred leader', () => {
  it('leads two ticks after the start, by one view change, and then all are silent', () => {
    const stage = new Stage().prefer(2).tick(2);
    assert.deepEqual(stage.views(), times(4, 2));
    stage.request('a', 0).tick(24).sent = [];
    assert.deepEqual([stage.logs(), stage.tick(60).sent], [times(4, 'a'), []]);
  });

  it('needs no view change if it is the first member', () => {
    const stage = new Stage().prefer(0).tick(30);
    assert.deepEqual(stage.messages({ type: 'viewChange' }), []);
  });

  it('takes over a batch that is half decided, and a request that waits', () => {
    const stage = new Stage().prefer(2).lose({ type: 'commit', view: 0 });
    stage.request('a', 0).request('b', 1).tick(2);
    assert.deepEqual([stage.views(), stage.logs()], [times(4, 2), times(4, 'a | b')]);
  });

  it('is not asked for while it is down, or until it has caught up', () => {
    const stage = new Stage().prefer(2).stop(2).cutLinksTo(2);
    for (let round = 0; round < 12; round++) stage.request(`r${round}`, 0).tick(2);
    stage.lose({ type: 'fetchedBlocks' }).restart(2).tick(40);
    assert.deepEqual(stage.views(), times(4, 0));
    assert.deepEqual(stage.heal().tick(16).views(), times(4, 2));
  });

  it('does not offer while it fetches a snapshot, or may not vote', () => {
    for (const condition of [{ isFetchingSnapshot: true }, { isVoter: false }]) {
      const stage = new Stage();
      Object.assign(stage.hosts[2], condition);
      assert.deepEqual(stage.prefer(2).tick(30).views(), times(4, 0));
    }
  });

  it('leads though the first statuses are lost, and another member is down', () => {
    const stage = new Stage().prefer(2).stop(1).lose({ type: 'status' }).tick(5).heal().tick(20);
    assert.deepEqual(stage.views([0, 2, 3]), times(3, 2));
  });

  it('waits twice as long each time that it is deposed', () => {
    const stage = new Stage().prefer(2).tick(2);
    const waits = ['a', 'b', 'c'].map((text) => Math.round(censorOnce(stage, text) / retrialTicks));
    assert.deepEqual(waits, [1, 2, 4]);
  });

  it('is forgiven by and by while it leads', () => {
    const stage = new Stage(4, { pardonTicks: 200 }).prefer(2).tick(2);
    for (const text of ['a', 'b']) censorOnce(stage, text);
    assert.equal(Math.round(censorOnce(stage.tick(400), 'c') / retrialTicks), 1);
  });

  it('is not tried again while it flaps, though each restart clears its own memory', () => {
    const stage = new Stage().prefer(2).tick(2).stop(2).cutLinksTo(2).request('a', 0).tick(16);
    for (let flap = 0; flap < 5; flap++)
      stage
        .prefer(2, [2])
        .tick(retrialTicks / 2)
        .stop(2)
        .cutLinksTo(2);
    assert.deepEqual(stage.views([0, 1, 3]), times(3, 3));
    assert.deepEqual(
      stage
        .restart(2)
        .tick(retrialTicks + 4)
        .views(),
      times(4, 6),
    );
  });

  it('cannot cut its wait short, with f members asking and one correct one that has forgotten', () => {
    const stage = new Stage(7).prefer(2).tick(2).stop(1, 2).request('a', 0).tick(30);
    const correct = [0, 3, 4, 5, 6];
    stage.prefer(2, [0]);
    for (const faulty of [1, 2]) {
      stage.inject(faulty, correct, asking(3, 9));
      stage.inject(faulty, correct, stage.viewChange(faulty, 9));
    }
    assert.deepEqual(stage.tick(retrialTicks / 2).views(correct), times(5, 3));
    assert.ok(stage.messages({ from: 0, wantedView: 9 }).length > 0);
  });

  /** The faulty member 3 gets member 2 to second it, takes its offer back, and makes it to member 1. */
  function showQuorumToOne() {
    const stage = new Stage().prefer(3).stop(3);
    stage.inject(3, 2, asking(0, 3)).tick(1, [2]).inject(3, 2, asking(0, 0));
    return stage.inject(3, 1, { ...asking(0, 3), agreedView: 3 }).tick(1, [1]);
  }

  it('cannot lure one member out of the view, and so leave the rest without a quorum', () => {
    const stage = showQuorumToOne().tick(2).request('a', 0);
    assert.deepEqual([stage.views([0, 1, 2]), stage.logs([0, 1, 2])], [times(3, 0), times(3, 'a')]);
  });

  it('takes all along if it gets any to leave', () => {
    const stage = showQuorumToOne().tick(2);
    stage.inject(3, 2, { ...asking(0, 0), agreedView: 3 });
    assert.deepEqual(stage.views([0, 1, 2]), times(3, 3));
  });

  it('is not agreed on by the word of f members', () => {
    const stage = new Stage(7).prefer(2).stop(1, 2);
    const correct = [0, 3, 4, 5, 6];
    for (const faulty of [1, 2]) stage.inject(faulty, correct, { ...asking(0, 0), agreedView: 2 });
    assert.deepEqual(stage.tick(30).views(correct), times(5, 0));
    assert.deepEqual(stage.messages({ agreedView: 2 }), []);
  });

  it('cannot choose its view, and nobody else can ask in its place', () => {
    const stage = new Stage(7).prefer(2).stop(1, 2);
    const correct = [0, 3, 4, 5, 6];
    stage.inject(1, correct, asking(0, 2)).inject(2, correct, asking(0, 2 + 7 * 2 ** 40));
    assert.deepEqual(stage.tick(30).views(correct), times(5, 0));
  });

  it('means nothing to members that prefer nobody', () => {
    const stage = new Stage().prefer(2, [2]).tick(30);
    assert.deepEqual(stage.views(), times(4, 0));
    assert.deepEqual(stage.messages({ from: [0, 1, 3], wantedView: 2 }), []);
  });

  it('is that of a quorum, if members differ, and nobody’s if they are split', () => {
    const most = new Stage().prefer(2).prefer(1, [1]).tick(300);
    const split = new Stage().prefer(2).prefer(1, [0, 1]).tick(300);
    assert.deepEqual([most.views(), split.views()], [times(4, 2), times(4, 0)]);
  });
});
