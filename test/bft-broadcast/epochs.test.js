import assert from 'node:assert/strict';
import { LAST, Stage, batchOf } from './stage.js';

describe('the end of an epoch', () => {
  it('is certified, and nothing is proposed after it', () => {
    const stage = new Stage().request('a', 0).request(LAST, 0).request('b', 0);
    assert.deepEqual(stage.logs(), Array(4).fill('a | last'));
    assert.deepEqual(
      stage.hosts.map(({ certified }) => certified),
      [2, 2, 2, 2],
    );
    assert.deepEqual(stage.messages({ type: 'prePrepare', sequence: 3 }), []);
  });

  it('leaves a member that has decided beyond it able to fetch its certificate', () => {
    const stage = new Stage().stop(0).lose({ type: 'attestation', to: 3 });
    stage.inject(0, [1, 2, 3], stage.prePrepare(0, 0, 2, batchOf('beyond')));
    stage.inject(0, [1, 2, 3], stage.prePrepare(0, 0, 1, batchOf(LAST)));
    assert.equal(stage.hosts[3].certified, 0);

    stage.tick(16);
    assert.deepEqual([stage.logs([3]), stage.hosts[3].certified], [['last'], 1]);
  });

  it('still holds after a restart', () => {
    const stage = new Stage().lose({ type: 'attestation' }).request(LAST, 0);
    stage.restart(0).request('b', 0);
    assert.deepEqual(stage.messages({ type: 'prePrepare', sequence: 2 }), []);
  });
});

describe('a member that may have forgotten its votes', () => {
  function withFollower(member) {
    const stage = new Stage();
    stage.hosts[member].isVoter = false;
    return stage.restart(member);
  }
  const VOTES = ['prePrepare', 'prepare', 'commit', 'viewChange', 'newView'];

  it('follows by certified blocks, and casts no vote', () => {
    const stage = withFollower(3).request('a', 0).tick(12);
    assert.deepEqual(stage.logs([3]), ['a']);
    assert.deepEqual(stage.messages({ from: 3, type: VOTES }), []);
  });

  const { overdueTicks, unreachableTicks, timeoutTicks } = new Stage().settings;

  it('does not lead, and is replaced sooner than a silent leader', () => {
    const stage = new Stage().request('a', 0);
    stage.hosts[0].isVoter = false;
    stage.sent = [];
    stage.restart(0).request('b', 0, 1, 2);
    stage.tick(overdueTicks + unreachableTicks);
    assert.deepEqual([stage.views([1, 2, 3]), stage.logs([1])], [[1, 1, 1], ['a | b']]);
    assert.deepEqual(stage.messages({ from: 0, type: VOTES }), []);
  });

  it('has the whole timeout to become the leader of a new cluster', () => {
    const stage = withFollower(0).request('a', 0, 1, 2);
    stage.tick(timeoutTicks);
    assert.deepEqual(stage.views([1, 2, 3]), [0, 0, 0]);
    stage.tick(overdueTicks);
    assert.deepEqual([stage.views([1, 2, 3]), stage.logs([1])], [[1, 1, 1], ['a']]);
  });
});

describe('a member whose host is fetching a snapshot', () => {
  it('blames nobody for a request that the others have ordered', () => {
    const stage = new Stage().lose({ to: 3 }).request('a', 0, 3);
    const suspicions = () => stage.messages({ from: 3, type: 'status', suspects: true }).length;
    stage.hosts[3].isFetchingSnapshot = true;
    stage.tick(40);
    assert.equal(suspicions(), 0);
    stage.hosts[3].isFetchingSnapshot = false;
    stage.tick(40);
    assert.ok(suspicions() > 0);
  });
});
