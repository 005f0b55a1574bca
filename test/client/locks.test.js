import assert from 'node:assert/strict';
import { Reply } from '../../dist/client/protocol/generated/wire.js';
import { LOCK_LEASE_MS, LOCK_WAIT_MS } from '../../dist/client/protocol/limits.js';
import { Right } from '../../dist/client/protocol/rights.js';
import { toBytes } from '../../dist/crypto/bytes.js';
import { signerNumber } from '../crypto/fixtures.js';
import { MemoryCluster, otherClient } from '../support/memory/cluster.js';
import { altering, noting } from '../support/memory/liars.js';

const KEY = toBytes('\x01counter');

describe('the SDK: a hot key', () => {
  let world;
  const run = (call) => world.run(call);
  const nowMs = () => world.clock.monotonicMs();
  async function begin(tampering) {
    world = new MemoryCluster();
    if (tampering) world.tamperings[0] = tampering;
    await world.start();
  }
  const linkOf = (signer) => world.session({ signer }).ranking.inRosterOrder[0];

  /** Each client increments so many times, and all must count. */
  async function race({ clients = 8, each = 6, options, readFirst } = {}) {
    let attempts = 0;
    const startMs = nowMs();
    const increment = async (tx) => {
      attempts++;
      if (readFirst) await tx.get(readFirst);
      tx.put('counter', String(Number((await tx.get('counter')) ?? 0) + 1));
    };
    const work = async (_, index) => {
      const db = world.connect({ node: 1 + (index % 3), ...options });
      for (let count = 0; count < each; count++) await db.transact(increment);
    };
    await run(Promise.all(Array.from({ length: clients }, work)));
    const tookMs = nowMs() - startMs;
    const total = await run(world.connect({ node: 1 }).get('counter', { freshness: 'strict' }));
    assert.equal(total, String(clients * each));
    return { attemptsPerCommit: attempts / (clients * each), tookMs };
  }

  it('takes under 2 attempts for each commit, and no lease runs out', async () => {
    await begin();
    const { attemptsPerCommit, tookMs } = await race();
    assert.ok(attemptsPerCommit < 1.5, `${attemptsPerCommit}`);
    assert.ok(tookMs < LOCK_LEASE_MS, `${tookMs}`);
  });

  it('is queued for on the second run, if the first reads it too late', async () => {
    await begin();
    const { attemptsPerCommit } = await race({ readFirst: 'settings' });
    assert.ok(attemptsPerCommit < 2.5, `${attemptsPerCommit}`);
  });

  it('is not locked after one conflict, nor once it has cooled', async () => {
    await begin();
    const requests = [];
    const [db, rival] = [world.connect(noting(requests)), world.connect()];
    const loseTimes = (count) =>
      db.transact(async (tx) => {
        await tx.get('counter');
        if (count-- > 0) await rival.put('counter', '');
        tx.put('counter', 'won');
      });
    const locks = () => requests.splice(0).filter(({ lock }) => lock).length;
    await run(loseTimes(1));
    assert.equal(locks(), 0);
    await world.clock.pass(LOCK_WAIT_MS);
    await run(loseTimes(2));
    assert.equal(locks(), 1);
    await world.clock.pass(LOCK_WAIT_MS);
    await run(loseTimes(0));
    assert.equal(locks(), 0);
  });

  it('costs one wait if the first node never gives the lock', async () => {
    await begin({
      withClient: () => ({
        fromClient: (frame, pass) => pass(frame),
        toClient: (frame, pass) => Reply.decode(frame).lock || pass(frame),
      }),
    });
    const { attemptsPerCommit, tookMs } = await race();
    assert.ok(tookMs >= LOCK_WAIT_MS && tookMs < 2 * LOCK_WAIT_MS, `${tookMs}`);
    assert.ok(attemptsPerCommit < 2, `${attemptsPerCommit}`);
  });

  async function heat(db) {
    const rival = world.connect();
    let losses = 2;
    const lose = async (tx) => {
      await tx.get('counter');
      if (losses-- > 0) await rival.put('counter', '0');
      tx.put('counter', '0');
    };
    await run(db.transact(lose));
  }

  it('is not kept hot, nor its client kept waiting, by a node that gives each lock late', async () => {
    await begin({
      withClient: () => ({
        fromClient: (frame, pass) => pass(frame),
        toClient: (frame, pass) =>
          Reply.decode(frame).lock
            ? world.clock.after(0.95 * LOCK_WAIT_MS, () => pass(frame))
            : pass(frame),
      }),
    });
    const db = world.connect({ node: 1 });
    await heat(db);
    const startMs = nowMs();
    for (let count = 0; count < 10; count++)
      await run(db.transact(async (tx) => tx.put('counter', `${await tx.get('counter')}0`)));
    assert.ok(nowMs() - startMs < LOCK_LEASE_MS, `${nowMs() - startMs}`);
  });

  it('is soon left unlocked by transactions that only read it', async () => {
    await begin();
    const requests = [];
    const db = world.connect(noting(requests));
    await heat(db);
    requests.length = 0;
    const work = async (_, index) => {
      for (let count = 0; count < 4; count++)
        await db.transact(async (tx) => tx.put(`copy${index}`, await tx.get('counter')));
    };
    await run(Promise.all(Array.from({ length: 8 }, work)));
    assert.ok(requests.filter(({ lock }) => lock).length <= 9);
  });

  it("has one runner again after a write that jumped the queue, among one client's transactions", async () => {
    await begin();
    const [db, outsider] = [world.connect(), world.connect()];
    const attemptsAtCommit = [];
    let [attempts, jumps] = [0, 3];
    const increment = async (tx) => {
      attempts++;
      const value = await tx.get('counter');
      if (attemptsAtCommit.length >= 8 && jumps-- > 0) await outsider.put('counter', 'jumped');
      tx.put('counter', `${value?.length}`);
    };
    const work = async () => {
      while (attemptsAtCommit.length < 60) {
        await db.transact(increment);
        attemptsAtCommit.push(attempts);
      }
    };
    await run(Promise.all(Array.from({ length: 8 }, work)));
    assert.equal(attemptsAtCommit[59] - attemptsAtCommit[39], 20);
  });

  it('convicts a node that gives the lock with a forged header', async () => {
    await begin(altering(({ lock }) => lock?.newest?.certificate.pop()));
    await race();
    assert.deepEqual(new Set(world.accused), new Set(['node0']));
  });

  it('costs a few leases if a client queues for it again and again, and never writes', async () => {
    await begin();
    const hog = linkOf(otherClient);
    const claims = Array.from({ length: 100 }, () =>
      hog.request({ lock: KEY }).then(
        () => 1,
        () => 0,
      ),
    );
    const { tookMs } = await race();
    assert.ok(tookMs >= LOCK_LEASE_MS && tookMs < 5 * LOCK_LEASE_MS, `${tookMs}`);
    assert.ok((await run(Promise.all(claims))).filter(Boolean).length < 10);
  });

  it('is soon refused to a client that has let its leases run out', async () => {
    await begin();
    const hog = linkOf(otherClient);
    let leases = 0;
    for (let second = 0; second < 5; second++) {
      await run(
        hog.request({ lock: KEY }).then(
          () => leases++,
          ({ reason }) => assert.equal(reason, 'busy'),
        ),
      );
      await world.clock.pass(2 * LOCK_LEASE_MS);
    }
    assert.ok(leases >= 2 && leases <= 3, `${leases}`);
  });

  it('is let go at once by a holder that unlocks or hangs up, and by nobody else', async () => {
    await begin();
    const [first, second, third] = [linkOf(), linkOf(otherClient), linkOf()];
    const order = [];
    const { ticket } = (await run(first.request({ lock: KEY }))).lock;
    const waiting = [second, third].map((link, index) =>
      link.request({ lock: KEY }).then(() => order.push(index)),
    );
    await run(linkOf().request({ unlock: ticket }));
    await run(first.request({ unlock: ticket + 1 }));
    assert.deepEqual(order, []);
    const startMs = nowMs();
    await run(first.request({ unlock: ticket }));
    await run(waiting[0]);
    second.close();
    await run(waiting[1]);
    assert.deepEqual(order, [0, 1]);
    assert.ok(nowMs() - startMs < LOCK_LEASE_MS);
  });

  it('can be locked only by a key that may write it, and only so many times', async () => {
    await begin();
    const reader = signerNumber(77);
    const grant = { key: toBytes(reader.publicKey), rights: Right.read, prefix: toBytes('') };
    const { height } = await run(world.administer().approve({ grant }));
    await world.untilCertified(0, height);
    await assert.rejects(run(linkOf(reader).request({ lock: KEY })), { reason: 'unauthorized' });

    const link = linkOf();
    const asked = Array.from({ length: 600 }, (_, index) =>
      link.request({ lock: toBytes(`\x01${index}`) }),
    );
    const settled = await run(Promise.allSettled(asked));
    assert.equal(settled.filter(({ status }) => status === 'fulfilled').length, 512);
  });
});
