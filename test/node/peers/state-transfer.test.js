import assert from 'node:assert/strict';
import { encodeMessage } from '../../../dist/bft-broadcast/codec.js';
import { ArchiveReply, ArchiveRequest } from '../../../dist/client/protocol/generated/wire.js';
import { PeerMessage } from '../../../dist/node/peers/generated/peers.js';
import { forgeHeader } from '../../../dist/scripts/byzantine/forgery.js';
import { readPeerFrame } from '../../../dist/scripts/byzantine/peer-frame.js';
import { MemoryCluster, cluster, withholding } from '../../support/memory/cluster.js';
import { resend, signedWrites } from '../../support/memory/resend.js';
import { members, put } from '../fixtures.js';

const LAG_BLOCKS = 4;
const BLOCKS = 8;
/** Several pieces' worth: the large values fill one sooner than its rows do. */
const ROWS = Array.from({ length: 4400 }, (_, row) => [
  `key${String(row).padStart(4, '0')}`,
  row % 400 === 0 ? 'v'.repeat(250_000) : `${row}`,
]);

/** Three nodes have the rows, and node 3 has never run. */
async function loaded(rows, tamperings = {}) {
  const world = new MemoryCluster({ lagBlocks: LAG_BLOCKS });
  world.tamperings = tamperings;
  await world.start(0, 1, 2);
  const db = world.connect();
  for (let block = 0; block < BLOCKS; block++) {
    const part = rows.filter((_, row) => row % BLOCKS === block);
    await world.run(db.transact((tx) => part.forEach(([key, value]) => tx.put(key, value))));
  }
  return world;
}

async function requireRows(world, rows) {
  for (const member of [0, 1, 2]) await world.nodes[member].stop();
  const found = [];
  const scan = async () => {
    for await (const { key, value } of world.connect({ node: 3 }).scan({ prefix: 'key' }))
      found.push([key, value]);
  };
  await world.run(scan());
  assert.deepEqual(found, rows);
}

/** What node 3 has asked for of one kind, and from whom. */
function requestsFor(world, kind) {
  return world.sent(3, 'host').flatMap(({ to, payload }) => {
    const { archiveRequest } = PeerMessage.decode(payload);
    const request = archiveRequest && ArchiveRequest.decode(archiveRequest)[kind];
    return request ? { to, ...request } : [];
  });
}

/** `spoil` returns the reply to send, if any. */
function spoiling(spoil) {
  return {
    toPeer: () => (frame, pass) => {
      const { group, message } = readPeerFrame(cluster, frame);
      const { id, archiveReply } =
        message.type === 'host' ? PeerMessage.decode(message.payload) : {};
      if (archiveReply === undefined) return pass(frame);
      const reply = spoil(ArchiveReply.decode(archiveReply));
      const payload = reply && PeerMessage.encode({ id, archiveReply: ArchiveReply.encode(reply) });
      return payload && pass(encodeMessage(group, { type: 'host', payload }));
    },
  };
}

describe('a node that is far behind', () => {
  it('does not call blocks pruned while it is still fetching them', async () => {
    const world = new MemoryCluster({ lagBlocks: LAG_BLOCKS });
    await world.start(0, 1, 2);
    for (let block = 0; block < 40; block++) {
      world.leap(10_000);
      await world.run(world.connect().put('key', `${block}`));
    }
    let isCutOff = true;
    world.tamperings[3] = {
      toPeer: () => (frame, pass) => {
        const hasSnapshot = world.nodes[3]?.state.firstBlock > 1;
        if (!hasSnapshot || !isCutOff) pass(frame);
      },
    };
    await world.start(3);
    await world.untilLogged(3, 'transfer-finished');
    const link = world.session().ranking.inRosterOrder[3];
    const ask = () => world.run(link.request({ feed: { start: 1, end: 1, ranges: [] } }));
    await assert.rejects(ask(), { reason: 'behind' });
    isCutOff = false;
    await world.clock.until(() => world.nodes[3].state.firstBlock === 1);
    assert.equal((await ask()).feed.blocks.length, 1);
  });

  describe('for the second time, when its peers have pruned the first gap', () => {
    let world, firstBlock;
    const transfers = () => world.logged.filter(({ event }) => event === 'transfer-finished');
    async function write(count) {
      for (let block = 0; block < count; block++) {
        world.leap(20_000);
        const { height } = await world.run(world.connect().put('key', `${block}`));
        await world.untilCertified(0, height);
      }
      await world.clock.pass(2500);
    }
    beforeEach(async () => {
      const retention = { historyMsMin: 0, historyMsMax: 0, blocks: 40 };
      world = new MemoryCluster({ lagBlocks: LAG_BLOCKS, budgets: { unflushedBytes: 1 } });
      world.partsOf = (member) => (member < 3 ? { retention } : {});
      await world.start();
      await write(2);
      await world.nodes[3].stop();
      await write(50);
      await world.start(3);
      await world.untilLogged(3, 'transfer-finished');
      await world.clock.pass(20_000);
      ({ firstBlock } = world.nodes[3].state);
      assert.ok(firstBlock > 3);
      await write(10);
    });

    it('keeps the blocks that it alone has from between the two', async () => {
      await world.nodes[3].stop();
      await write(25);
      await world.start(3);
      await world.clock.until(() => transfers().length === 2);
      await world.clock.pass(5000);
      assert.ok(world.nodes[0].state.firstBlock > firstBlock);
      assert.equal(world.nodes[3].state.firstBlock, firstBlock);
    });

    it('fills the second gap at once, however long it had been asking in vain', async () => {
      for (let wait = 0; wait < 3; wait++) await world.clock.pass(50_000);
      world.network.isolated.add(3);
      await write(25);
      world.network.isolated.clear();
      await write(1);
      await world.clock.until(() => transfers().length === 2);
      await world.clock.pass(5000);
      assert.equal(world.nodes[3].state.firstBlock, firstBlock);
    });
  });

  it('fetches a snapshot from several peers, carries on after its own restart, and votes', async () => {
    const world = await loaded(ROWS);
    await world.start(3);
    await world.clock.until(() => requestsFor(world, 'rows').length === 3);
    await world.nodes[3].stop();
    await world.run(world.connect().put('meanwhile', 'commits go on'));
    await world.start(3);

    assert.equal((await world.untilLogged(3, 'transfer-finished')).height, BLOCKS);
    const requests = requestsFor(world, 'rows');
    assert.equal(requests.filter(({ gte }) => gte.length === 0).length, 1);
    assert.equal(new Set(requests.map(({ to }) => to)).size, 3);
    await world.requireVoter(3);
    await requireRows(world, ROWS);
  });

  const villain = { cluster, signer: members[0], accomplices: [] };
  const changeAll = (items, change) => items.map((item) => ({ ...item, ...change(item) }));
  for (const [deed, isLie, spoil] of [
    [
      'alters rows',
      true,
      (reply) => ({
        ...reply,
        scans: changeAll(reply.scans, ({ values }) => ({ values: values.toReversed() })),
      }),
    ],
    [
      'leaves out a row',
      true,
      (reply) => ({
        ...reply,
        scans: changeAll(reply.scans, ({ values }) => ({ values: values.slice(0, -1) })),
      }),
    ],
    [
      'leaves out outcomes',
      true,
      (reply) => ({
        ...reply,
        scans: [],
        blocks: changeAll(reply.blocks, () => ({ outcomes: [] })),
      }),
    ],
    [
      'claims a huge height',
      true,
      (reply) => ({ ...reply, newest: forgeHeader(villain, reply.newest, { height: 2 ** 40 }) }),
    ],
    [
      'says that it has pruned everything',
      false,
      (reply) => ({ newest: reply.newest, firstBlock: 2 ** 40, firstSnapshot: 2 ** 40 }),
    ],
    ['stalls', false, () => undefined],
  ]) {
    it(`ends on the certified state although a source ${deed}`, async () => {
      const rows = ROWS.slice(1, 20);
      // Whichever node is asked first for each kind of piece is the faulty one, for that piece.
      const spoilers = new Map();
      const tamperingOf = (member) =>
        spoiling((reply) => {
          const kind = `${reply.scans.length > 0} ${reply.blocks.length > 0}`;
          if (!spoilers.has(kind)) spoilers.set(kind, member);
          return spoilers.get(kind) === member ? spoil(reply) : reply;
        });
      const world = await loaded(rows, [0, 1, 2].map(tamperingOf));
      // The others' blocks would get it there before a stalled snapshot does.
      world.tamperings[3] = withholding('fetchBlocks');
      await world.start(3);
      assert.equal((await world.untilLogged(3, 'transfer-finished')).height, BLOCKS);
      assert.equal(
        world.logged.some(({ event }) => event === 'bad-piece'),
        isLie,
      );
      await requireRows(world, rows);
    });
  }

  it('is not one that is a block behind, whatever its sources say that they have pruned', async () => {
    const world = new MemoryCluster({ lagBlocks: LAG_BLOCKS });
    const lie = spoiling((reply) => ({ ...reply, firstBlock: 2 ** 40 }));
    world.tamperings = [lie, lie, lie, withholding('fetchBlocks', 'status')];
    await world.start(0, 1, 2);
    await world.run(world.connect().put('a', '1'));
    await world.start(3);
    await world.clock.pass(5000);
    assert.ok(
      world.sent(3, 'host').some(({ payload }) => PeerMessage.decode(payload).archiveRequest),
    );
    assert.deepEqual(world.logged, []);
  });

  it('knows the outcome of a transaction from before its snapshot, and does not run it again', async () => {
    const world = await loaded(ROWS.slice(1, 20));
    const submission = signedWrites(put('once', 'first'));
    assert.equal(await resend(world, 0, submission), BLOCKS + 1);
    for (let block = 0; block < 40; block++) await world.run(world.connect().put('once', 'later'));
    await world.start(3);
    await world.untilLogged(3, 'transfer-finished');
    assert.equal(await resend(world, 3, submission), BLOCKS + 1);
  });

  it('then fetches the older blocks, but not those that it had already', async () => {
    const world = await new MemoryCluster({ lagBlocks: LAG_BLOCKS }).start();
    const db = world.connect();
    const write = async (count) => {
      for (let block = 0; block < count; block++) await world.run(db.put('key', `${block}`));
    };
    await write(5);
    await world.untilCertified(3, 5);
    await world.nodes[3].stop();
    await write(10);
    world.leap(200_000);
    await write(40);
    await world.start(3);
    await world.untilLogged(3, 'transfer-finished');
    await world.clock.until(
      () => world.blocksOf(3).tip.firstBlock === 1 && world.blocksOf(3).tip.generation === 1,
    );

    assert.deepEqual(
      requestsFor(world, 'blocks').map(({ start, end }) => [start, end]),
      [
        [5, 5],
        [55, 1],
        [14, 6],
      ],
    );
    for (let height = 1; height <= 55; height++)
      assert.equal(
        world.blocksOf(3).head(height).header.hash,
        world.blocksOf(0).head(height).header.hash,
      );
  });
});
