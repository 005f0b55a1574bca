// Castro and Liskov, sections 4.2 and 4.3, one claim to a script. Member 0 leads view 0.

import assert from 'node:assert/strict';
import { FETCHED_BLOCKS_MAX } from '../../dist/bft-broadcast/settings.js';
import { createBatch } from '../../dist/bft-broadcast/batch.js';
import { decodeMessage, encodeMessage } from '../../dist/bft-broadcast/codec.js';
import { NOW_MS, Stage, batchOf } from './stage.js';

const times = (count, item) => Array(count).fill(item);
const requestMany = (stage, count, member = 0) => {
  const texts = Array.from({ length: count }, (_, index) => `r${index}`);
  for (const text of texts) stage.request(text, member);
  return texts.join(' | ');
};

describe('PBFT 4.2, the normal case', () => {
  for (const size of [1, 2, 3, 4, 5, 6, 7, 10]) {
    it(`${size} members execute requests in one order, wherever they were sent`, () => {
      const stage = new Stage(size).request('a', 0).request('b', size - 1);
      assert.deepEqual(stage.logs(), times(size, 'a | b'));
      assert.deepEqual(
        stage.hosts.map(({ certified }) => certified),
        times(size, 2),
      );
    });
  }

  for (const [size, quorum] of [
    [4, 3],
    [5, 4],
    [6, 4],
    [7, 5],
  ]) {
    it(`${quorum} of ${size} are enough, and one fewer is not`, () => {
      const stage = new Stage(size);
      stage.stop(...stage.everyone.slice(quorum)).request('a', 0);
      stage.stop(quorum - 1).request('b', 0);
      assert.deepEqual(stage.logs([0]), ['a']);
      assert.deepEqual(stage.messages({ type: 'commit', sequence: 2 }), []);
    });
  }

  it('being prepared is not enough: nothing executes without a quorum of commits', () => {
    const stage = new Stage().lose({ type: 'commit', from: [2, 3] }).request('a', 0);
    assert.deepEqual(stage.logs(), ['', '', 'a', 'a']);
  });

  it('requests that arrive while a batch is in flight share the next', () => {
    const stage = new Stage()
      .lose({ type: 'commit' })
      .request('a', 0)
      .request('b', 0)
      .request('c', 0);
    assert.deepEqual(stage.heal().tick(8).logs(), times(4, 'a | b,c'));
  });

  it('a full batch does not wait for the one before', () => {
    const stage = new Stage(4, { batchWorkMax: 2 }).lose({ type: 'commit' });
    requestMany(stage, 4);
    assert.equal(stage.messages({ type: 'prePrepare', to: 1 }).length, 2);
    assert.deepEqual(stage.heal().tick(8).logs(), times(4, 'r0 | r1,r2 | r3'));
  });

  it('a backup accepts one batch for a view and sequence, also after a restart', () => {
    const stage = new Stage().stop(0, 2, 3);
    stage.inject(0, 1, stage.prePrepare(0, 0, 1, batchOf('a')));
    stage.inject(0, 1, stage.prePrepare(0, 0, 1, batchOf('b')));
    stage.restart(1).inject(0, 1, stage.prePrepare(0, 0, 1, batchOf('b')));
    assert.deepEqual(
      stage.messages({ type: 'prepare', from: 1, to: 2 }).map(({ digest }) => digest),
      [batchOf('a').digest],
    );
  });

  for (const [fault, from, proposalOn] of [
    ['from a member that does not lead', 2, (stage) => stage.prePrepare(2, 0, 1, batchOf('a'))],
    ['signed by another', 0, (stage) => stage.prePrepare(2, 0, 1, batchOf('a'))],
    ['for another view', 0, (stage) => stage.prePrepare(0, 4, 1, batchOf('a'))],
    ['above the high watermark', 0, (stage) => stage.prePrepare(0, 0, 33, batchOf('a'))],
    ['at the low watermark', 0, (stage) => stage.prePrepare(0, 0, 0, batchOf('a'))],
    ['with no payload', 0, (stage) => stage.prePrepare(0, 0, 1, batchOf())],
    ['with too many bytes', 0, (stage) => stage.prePrepare(0, 0, 1, batchOf('a'.repeat(1001)))],
    [
      'dated an hour ahead',
      0,
      (stage) => stage.prePrepare(0, 0, 1, createBatch(NOW_MS + 3_600_000, batchOf('a').payloads)),
    ],
    [
      'dated an hour behind',
      0,
      (stage) => stage.prePrepare(0, 0, 1, createBatch(NOW_MS - 3_600_000, batchOf('a').payloads)),
    ],
  ]) {
    it(`a backup refuses a pre-prepare ${fault}`, () => {
      const stage = new Stage().stop(0, 2);
      assert.deepEqual(stage.inject(from, 1, proposalOn(stage)).messages({ type: 'prepare' }), []);
      assert.equal(
        stage.inject(0, 1, stage.prePrepare(0, 0, 32, batchOf('a'))).messages({ type: 'prepare' })
          .length,
        3,
      );
    });
  }

  it('a signature counts only for the phase, view, sequence, batch, group and signer that it was made for', () => {
    const stage = new Stage().stop(0, 2, 3);
    const batch = batchOf('a');
    const genuine = stage.prepare(2, 0, 1, batch);
    stage.inject(0, 1, stage.prePrepare(0, 0, 1, batch));
    for (const { signature } of [
      stage.attested([2], { sequence: 1, batchDigest: batch.digest, result: batch.digest })
        .certificate[0],
      stage.prepare(2, 1, 1, batch),
      stage.prepare(2, 0, 2, batch),
      stage.prepare(2, 0, 1, batchOf('b')),
      stage.prepare(2, 0, 1, batch, { ...stage.group, epoch: 1 }),
      stage.prepare(2, 0, 1, batch, { ...stage.group, partition: 1 }),
      stage.prepare(2, 0, 1, batch, { ...stage.group, clusterId: 'x'.repeat(32) }),
      stage.prepare(3, 0, 1, batch),
    ]) {
      stage.inject(2, 1, { ...genuine, signature });
    }
    stage.inject(0, 1, stage.prepare(0, 0, 1, batch));
    assert.deepEqual(stage.messages({ type: 'commit' }), []);
    assert.equal(stage.inject(2, 1, genuine).messages({ type: 'commit' }).length, 3);
  });

  it('a prepare that overtakes its new-view still counts', () => {
    const stage = new Stage().stop(0, 1, 3);
    const batch = batchOf('a');
    stage.inject(3, 2, stage.prepare(3, 1, 1, batch));
    const changes = [0, 1, 3].map((member) => stage.viewChange(member, 1));
    stage.inject(1, 2, stage.newView(1, 1, changes)).inject(1, 2, stage.prePrepare(1, 1, 1, batch));
    assert.equal(stage.messages({ type: 'commit', view: 1 }).length, 3);
  });

  it('a member that has left a view still executes what a quorum commits in it', () => {
    const stage = new Stage().stop(0, 1, 3);
    const { digest } = batchOf('a');
    stage.inject(0, 2, stage.prePrepare(0, 0, 1, batchOf('a')));
    for (const member of [0, 3]) stage.inject(member, 2, stage.viewChange(member, 1));
    for (const member of [0, 1, 3])
      stage.inject(member, 2, { type: 'commit', view: 0, sequence: 1, digest });
    assert.deepEqual([stage.views([2]), stage.logs([2])], [[1], ['a']]);
  });

  it('commits of different views do not add up', () => {
    const stage = new Stage().stop(0, 1, 3);
    const { digest } = batchOf('a');
    stage.inject(0, 2, stage.prePrepare(0, 0, 1, batchOf('a')));
    for (const member of [0, 1, 3])
      stage.inject(member, 2, { type: 'commit', view: member, sequence: 1, digest });
    assert.deepEqual(stage.logs([2]), ['']);
  });

  it('a batch that commits out of order waits for those before it', () => {
    const stage = new Stage().stop(0);
    stage.inject(0, [1, 2, 3], stage.prePrepare(0, 0, 2, batchOf('b')));
    assert.equal(stage.messages({ type: 'commit', sequence: 2 }).length, 9);
    assert.deepEqual(stage.logs([1, 2, 3]), times(3, ''));
    stage.inject(0, [1, 2, 3], stage.prePrepare(0, 0, 1, batchOf('a')));
    assert.deepEqual(stage.logs([1, 2, 3]), times(3, 'a | b'));
  });

  it('one member that commits three times counts once', () => {
    const stage = new Stage().stop(0).lose({ type: 'commit', from: [2, 3] });
    stage.inject(0, [1, 2, 3], stage.prePrepare(0, 0, 1, batchOf('a')));
    for (const view of [0, 0, 1])
      stage.inject(0, 1, { type: 'commit', view, sequence: 1, digest: batchOf('a').digest });
    assert.deepEqual(stage.logs([1]), ['']);
  });

  it('a backup that the leader leaves out keeps up, by fetching what the others commit', () => {
    const stage = new Stage().lose({ type: 'prePrepare', to: 3 });
    const expected = requestMany(stage, 10);
    assert.deepEqual(stage.logs(), times(4, expected));
  });

  it('a backup that was sent another batch executes the one that won', () => {
    const stage = new Stage()
      .lose({ type: 'prePrepare', to: 3 }, { type: 'commit' })
      .request('a', 0)
      .heal();
    stage.inject(0, 3, stage.prePrepare(0, 0, 1, batchOf('b'))).tick(8);
    assert.deepEqual(stage.logs(), times(4, 'a'));
  });
});

describe('PBFT 4.3, checkpoints', () => {
  it('a stable checkpoint clears the log before it', () => {
    const stage = new Stage();
    requestMany(stage, 9);
    for (const { disk } of stage.hosts)
      assert.deepEqual([...disk.keys()].sort(), ['accepted/9/0', 'prepared/9', 'stable']);
  });

  it('without one the leader stops at the high watermark, and goes on once there is', () => {
    const stage = new Stage().lose({ type: 'attestation', from: [2, 3] });
    const expected = requestMany(stage, 33);
    assert.equal(stage.hosts[0].blocks.length, 32);
    assert.deepEqual(stage.heal().tick(8).logs(), times(4, expected));
  });

  it('the leader gathers requests until the last block is certified', () => {
    const stage = new Stage().lose({ type: 'attestation', to: 0 });
    requestMany(stage, 3);
    assert.deepEqual(stage.logs(), times(4, 'r0'));
    assert.deepEqual(stage.heal().tick(12).logs(), times(4, 'r0 | r1,r2'));
  });

  it('f+1 attestations certify a block, but do not make a checkpoint stable', () => {
    const stage = new Stage().lose({ type: 'attestation', from: [2, 3] });
    requestMany(stage, 8);
    assert.deepEqual([stage.hosts[0].certified, stage.hosts[0].disk.has('stable')], [8, false]);
    stage.inject(3, 0, {
      type: 'stable',
      checkpoint: stage.attested([0, 3], stage.hosts[0].blocks[7].execution),
    });
    assert.equal(stage.hosts[0].disk.has('stable'), false);
  });

  it("a quorum's attestations of a block between checkpoints move the watermarks as safely", () => {
    const stage = new Stage().request('a', 0);
    const checkpoint = stage.attested([0, 1, 2], stage.hosts[0].blocks[0].execution);
    stage.inject(3, 1, { type: 'stable', checkpoint });
    assert.deepEqual([...stage.hosts[1].disk.keys()], ['stable']);
    assert.deepEqual(stage.stop(3).request('b', 0).logs([0, 1, 2]), times(3, 'a | b'));
  });

  it('f attestations certify nothing', () => {
    const stage = new Stage(7).lose({ type: 'attestation', from: [2, 3, 4, 5, 6] }).request('a', 0);
    assert.deepEqual(
      stage.hosts.map(({ certified }) => certified),
      [0, 0, 1, 1, 1, 1, 1],
    );
  });

  it('a member whose result differs from the certified one stops', () => {
    const stage = new Stage();
    stage.hosts[2].quirk = 'a flipped bit';
    stage.request('a', 0);
    assert.deepEqual(
      stage.hosts.map(({ hasDiverged, certified }) => [hasDiverged, certified]),
      [
        [false, 1],
        [false, 1],
        [true, 0],
        [false, 1],
      ],
    );
  });
});

describe('PBFT, lost messages and crashes', () => {
  for (const type of ['relay', 'prePrepare', 'prepare', 'commit', 'attestation']) {
    it(`every ${type} is lost once, and the request still finishes in the same view`, () => {
      const stage = new Stage().lose({ type }).request('a', 1).heal().tick(12);
      assert.deepEqual(
        stage.hosts.map(({ certified }) => certified),
        times(4, 1),
      );
      assert.deepEqual(stage.views(), times(4, 0));
    });

    it(`all crash before any ${type} arrives, and agree afterwards`, () => {
      const stage = new Stage()
        .lose({ type })
        .request('a', 1)
        .heal()
        .restart(0, 1, 2, 3)
        .tick(12)
        .request('b', 1);
      assert.deepEqual(stage.logs(), times(4, type === 'relay' ? 'b' : 'a | b'));
    });
  }

  it('a member far behind catches up by certified blocks, signs them, and votes again', () => {
    const stage = new Stage().isolate(3);
    const expected = requestMany(stage, 70);
    stage.heal().tick(24).stop(2).request('next', 0);
    assert.deepEqual(stage.logs([0, 1, 3]), times(3, `${expected} | next`));
    assert.equal(stage.messages({ type: 'attestation', from: 3, to: 0 }).length, 71);
  });

  for (const restarts of [false, true]) {
    it(`one that was served blocks beyond its window still attests their checkpoints${restarts ? ', after a restart too' : ''}`, () => {
      const stage = new Stage().isolate(2);
      const { window } = stage.settings;
      requestMany(stage, window);
      // Member 3 is faulty. It lets the window fill, and serves member 2 blocks but no checkpoint.
      const later = Array.from({ length: window }, (_, index) => window + 1 + index);
      stage.lose({ type: 'attestation', from: 3, sequence: later });
      for (const sequence of later) stage.request(`${sequence}`, 0);
      stage.heal().lose({ from: 2, to: [0, 1] }, { from: [0, 1], to: 2 });
      stage.lose({ type: ['stable', 'attestation'], from: 3 }).tick(40);
      assert.equal(stage.hosts[2].certified, 2 * window);
      if (restarts) stage.restart(2);

      stage.stop(3).heal().request('next', 0, 1, 2).tick(24);
      for (const log of stage.logs([0, 1, 2])) assert.match(log, / next$/);
    });
  }

  it('one whose host has stalled takes only so many blocks, however many it is served', () => {
    const stage = new Stage().isolate(3);
    requestMany(stage, FETCHED_BLOCKS_MAX + 10);
    const claim = { type: 'status', view: 0, isActive: true, certified: 2 ** 50 };
    stage.stop(0, 1, 2).heal().inject(0, 3, claim).tick(8);
    const blocks = stage.hosts[0].blocks.map(({ execution, batch }) => ({
      ...stage.attested([0, 1], execution),
      batch,
    }));
    const event = { type: 'message', from: 0, message: { type: 'fetchedBlocks', blocks } };
    const effects = stage.hosts[3].consensus.handle(event, NOW_MS);
    assert.equal(effects.filter(({ type }) => type === 'execute').length, FETCHED_BLOCKS_MAX);
  });

  it('takes no block that lacks f+1 signatures, or whose batch is not the certified one', () => {
    const stage = new Stage().isolate(3).request('a', 0).stop(0, 1, 2).heal();
    const { execution } = stage.hosts[0].blocks[0];
    const claim = { type: 'status', view: 0, isActive: true, certified: 2 ** 50 };
    const offer = (members, batch) =>
      stage
        .inject(0, 3, claim)
        .tick(8)
        .inject(0, 3, {
          type: 'fetchedBlocks',
          blocks: [{ ...stage.attested(members, execution), batch }],
        });
    for (const members of [[0], [0, 0]]) offer(members, batchOf('a'));
    assert.deepEqual(offer([0, 1], batchOf('b')).logs([3]), ['']);
    assert.deepEqual(offer([0, 1], batchOf('a')).logs([3]), ['a']);
  });

  for (const liar of [0, 1, 2]) {
    it(`member ${liar} claims a huge height and sends nothing, and the others are asked in turn`, () => {
      const stage = new Stage().lose({
        type: ['prePrepare', 'fetchedBatch', 'fetchedBlocks'],
        to: 3,
      });
      const expected = requestMany(stage, 2);
      stage.stop(liar).inject(liar, 3, { type: 'status', isActive: true, certified: 2 ** 50 });
      assert.deepEqual(
        stage
          .heal()
          .lose({ type: ['prePrepare', 'fetchBatch'] })
          .tick(16)
          .logs([3]),
        [expected],
      );
    });
  }

  it('keeps nothing of a frame but the fields that it decodes', () => {
    const stage = new Stage();
    const padding = [0xa2, 0x06, 100, ...times(100, 0)];
    const frame = Uint8Array.of(
      ...encodeMessage(stage.group, stage.prePrepare(0, 0, 1, batchOf('a'))),
      ...padding,
    );
    const { signature, batch } = decodeMessage(stage.group, frame);
    assert.deepEqual([signature.buffer.byteLength, batch.payloads[0].buffer.byteLength], [64, 1]);
  });

  it('an idle group orders nothing, and falls silent', () => {
    const stage = new Stage().request('a', 0).tick(12);
    stage.sent = [];
    assert.deepEqual([stage.tick(200).sent, stage.logs()], [[], times(4, 'a')]);
  });
});
