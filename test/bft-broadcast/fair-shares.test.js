// Payloads such as 'ann:1' are signed by 'ann'.

import assert from 'node:assert/strict';
import { RequestPool } from '../../dist/bft-broadcast/request-pool.js';
import { DEFAULT_TUNING } from '../../dist/bft-broadcast/settings.js';
import { Stage } from './stage.js';

const MIB = 2 ** 20;
const DIRECT = { kind: 'client' };
const FORWARDED = { kind: 'member', member: 1, isOverdue: false };

describe('the pool of waiting requests', () => {
  let pool, offered, sequence;
  beforeEach(() => {
    pool = new RequestPool({ ...DEFAULT_TUNING, batchBytesMax: 4 * MIB, batchWorkMax: 10_000 });
    offered = sequence = 0;
  });

  function offer(signer, { work = 1, bytes = 100, origin = DIRECT } = {}) {
    const request = { id: `${offered++}`, payload: { length: bytes }, work, signer };
    return pool.add(request, origin, 0);
  }
  function fill(signer, size) {
    let taken = 0;
    while (offer(signer, size)) taken++;
    return taken;
  }
  function serveBatch() {
    const { requests } = pool.nextBatch();
    const ids = requests.map(({ id }) => id);
    pool.markProposed(ids, ++sequence);
    for (const id of ids) pool.remove(id);
    return requests.map(({ signer }) => signer);
  }

  it("puts a newcomer in the next batch, ahead of another's backlog", () => {
    fill('flooder');
    serveBatch();
    offer('light');
    assert.ok(serveBatch().includes('light'));
  });

  it('gives signers equal work, whatever the size of their requests', () => {
    fill('large', { work: 2000 });
    fill('small', { work: 100 });
    const served = [1, 2, 3, 4].flatMap(serveBatch);
    const workOf = (signer, each) => each * served.filter((other) => other === signer).length;
    assert.ok(workOf('small', 100) > 15_000);
    assert.ok(Math.abs(workOf('large', 2000) - workOf('small', 100)) <= 2000);
  });

  it('does not let signers with one request at a time starve a backlog', () => {
    fill('backlog', { work: 10_000 });
    const served = [];
    for (let batch = 0; batch < 8; batch++) {
      if (served.at(-1) !== 'backlog') offer('single', { work: 10_000 });
      served.push(...serveBatch());
    }
    assert.ok(served.filter((signer) => signer === 'backlog').length >= 4);
  });

  it('keeps the present turn when a member calls the end of a backlog overdue', () => {
    const count = fill('flooder');
    const last = { id: `${count - 1}`, payload: { length: 100 }, work: 1, signer: 'flooder' };
    pool.add(last, { ...FORWARDED, isOverdue: true }, 0);
    serveBatch();
    offer('light');
    assert.ok(serveBatch().includes('light'));
  });

  it('keeps few bytes in flight, and goes on when they have been executed', () => {
    fill('flooder', { bytes: MIB / 16 });
    const inFlight = [];
    for (let batch; (batch = pool.nextBatch().requests.map(({ id }) => id)).length > 0;) {
      pool.markProposed(batch, ++sequence);
      inFlight.push(batch);
    }
    assert.deepEqual(
      inFlight.map(({ length }) => length),
      [8, 8, 8, 8],
    );
    for (const id of inFlight[0]) pool.remove(id);
    assert.equal(pool.nextBatch().requests.length, 8);
  });

  it('charges what a backup forwards to its signer', () => {
    assert.equal(fill('flooder', { origin: FORWARDED }), DEFAULT_TUNING.senderQuota.count);
    assert.deepEqual([offer('flooder'), offer('light', { origin: FORWARDED })], [false, true]);
  });

  it('leaves room for a large request after three signers have taken all they can', () => {
    const signers = ['a', 'b', 'c'];
    while (signers.filter((signer) => offer(signer, { bytes: MIB })).length > 0);
    assert.ok(offer('newcomer', { bytes: 4 * MIB }));
  });

  it('stays bounded under many signers, and still has room for a light one', () => {
    let taken = 0;
    for (let signer = 0; signer < 100; signer++) taken += fill(`${signer}`, { bytes: MIB });
    assert.equal(taken * MIB, DEFAULT_TUNING.allClientsQuota.bytes);
    assert.equal(fill('light'), DEFAULT_TUNING.lightQuota.count);
  });
});

describe('overdue requests', () => {
  const overdueQuota = { count: 2, bytes: 100, work: 100 };
  const overdueFrom = (stage, from) =>
    stage
      .messages({ type: 'relay', isOverdue: true, from, to: 0 })
      .map(({ payload }) => Buffer.from(payload).toString());

  it('are chosen from each signer in turn', () => {
    const stage = new Stage(4, { overdueQuota }).isolate(1);
    for (const text of ['flood:1', 'flood:2', 'flood:3', 'light:1']) stage.request(text, 1);
    assert.deepEqual(overdueFrom(stage.tick(4, [1]), 1), ['flood:1', 'light:1']);
  });

  it('include the oldest, however late its turn', () => {
    const stage = new Stage(4, { overdueQuota }).lose({ type: 'relay', from: 1 });
    stage.request('pin:1', 1);
    for (const text of ['ann:1', 'ann:2', 'ann:3']) stage.request(text, 1).request(text, 0);
    stage.request('ann:4', 1).request('bob:1', 1).request('eve:1', 1).request('pin:1', 0);
    assert.deepEqual(overdueFrom(stage.tick(4, [1]), 1), ['ann:4', 'bob:1']);
  });

  it('stay timed when later ones get earlier turns', () => {
    const stage = new Stage(4, { overdueQuota }).isolate(1);
    stage.request('flood:1', 1).request('flood:2', 1).tick(4, [1]);
    stage.request('ann:1', 1).request('bob:1', 1).tick(10, [1]);
    assert.deepEqual(overdueFrom(stage, 1), ['flood:1', 'flood:2', 'flood:1', 'flood:2']);
  });

  it('are relayed no more often in a view whose timeout has doubled', () => {
    const stage = new Stage().lose({ type: 'prePrepare' }).request('a', 0, 1, 2, 3);
    const relaysIn = (view) => {
      const before = overdueFrom(stage, 3).length;
      for (let tick = 0; tick < 200 && stage.views()[3] === view; tick++) stage.tick(1);
      return overdueFrom(stage, 3).length - before;
    };
    assert.deepEqual([0, 1, 2].map(relaysIn), [3, 3, 3]);
  });

  it('include a large one that comes after a small one', () => {
    const large = `ann:${'x'.repeat(200)}`;
    const stage = new Stage(4, { overdueQuota }).isolate(1);
    stage.request('bob:1', 1).request(large, 1).tick(4, [1]);
    assert.deepEqual(overdueFrom(stage, 1), ['bob:1', large]);
  });
});
