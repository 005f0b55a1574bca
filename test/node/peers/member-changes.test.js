import assert from 'node:assert/strict';
import { ArchiveRequest } from '../../../dist/client/protocol/generated/wire.js';
import { encodeMessage } from '../../../dist/bft-broadcast/codec.js';
import { PeerMessage } from '../../../dist/node/peers/generated/peers.js';
import { readPeerFrame } from '../../../dist/scripts/byzantine/peer-frame.js';
import { toBytes } from '../../../dist/crypto/bytes.js';
import { HISTORY_MS_MIN } from '../../../dist/node/upkeep/retention.js';
import { signerNumber } from '../../crypto/fixtures.js';
import { MemoryCluster, withholding } from '../../support/memory/cluster.js';
import { portOfNode } from '../../support/memory/network.js';

const entry = (name, number, port) => ({
  name: toBytes(name),
  key: toBytes(signerNumber(number).publicKey),
  address: toBytes(port === undefined ? '' : `127.0.0.1:${port}`),
});
const newcomer = (number) => entry(`node${number}`, number, portOfNode(number));

/** Makes a short ledger seem long: the node cannot replay it, and gets old blocks one at a time. */
const sipping = (cluster) => ({
  toPeer: () => (frame, pass) => {
    const { group, message } = readPeerFrame(cluster, frame);
    const { id, archiveRequest } =
      message.type === 'host' ? PeerMessage.decode(message.payload) : {};
    const { start, end } = (archiveRequest && ArchiveRequest.decode(archiveRequest).blocks) ?? {};
    if (start === 1 && end > 1) return;
    if (!(end < start)) return pass(frame);
    const one = ArchiveRequest.encode({ blocks: { start, end: start } });
    const payload = PeerMessage.encode({ id, archiveRequest: one });
    pass(encodeMessage(group, { type: 'host', payload }));
  },
});

describe('a change of members', () => {
  let world, admin, db;
  beforeEach(async () => {
    world = await new MemoryCluster().start();
    [admin, db] = [world.administer(), world.connect()];
    await world.run(db.put('before', 'it'));
  });
  afterEach(() => assert.deepEqual(world.accused, []));

  const change = ({ add = [], replace = [], remove = [] }) =>
    world.run(admin.approve({ members: { add, replace, remove: remove.map(toBytes) } }));
  const namesAt = (number) => world.nodes[number].state.members.map(({ name }) => name);
  const untilVoting = (size, ...numbers) =>
    world.clock.until(
      () =>
        numbers.every((number) => {
          const { activity, members, epoch } = world.nodes[number].state;
          const isInStep = epoch === world.nodes[numbers[0]].state.epoch;
          return activity === 'voting' && members.length === size && isInStep;
        }),
      `nodes ${numbers} to vote among ${size}`,
    );

  it('waits until a quorum of the new members is ready', async () => {
    await change({ add: [4, 5, 6].map(newcomer) });
    await world.clock.pass(5000);
    const { membership } = await world.run(admin.governance(true));
    assert.deepEqual([membership.ready.length, namesAt(0).length], [0, 4]);

    await world.start(4);
    await untilVoting(7, 0, 1, 2, 3, 4);
    await world.run(db.put('after', 'it'));
    await world.start(5, 6);
    await untilVoting(7, 0, 1, 2, 3, 4, 5, 6);
    await Promise.all([0, 1].map((number) => world.nodes[number].stop()));
    await world.run(world.connect({ node: 2 }).put('without', 'two founders'));
  });

  it('leaves a removed node with no later block, no reads to serve, and word of the new members', async () => {
    await change({ remove: ['node3'] });
    await world.untilLogged(3, 'retired');
    const boundary = world.blocksOf(3).tip.height;
    const late = world.connect({ node: 3 });
    await world.run(db.put('after', 'it'));
    await world.clock.pass(5000);
    assert.deepEqual(
      [world.nodes[3].state.activity, world.blocksOf(3).tip.height],
      ['retired', boundary],
    );
    assert.equal(await world.run(late.get('after')), 'it');
    assert.deepEqual(
      (await world.run(late.status())).map(({ name }) => name),
      namesAt(0),
    );
  });

  it('reaches a node that was away, whether it stays or leaves', async () => {
    await world.start(4, 5, 6);
    await change({ add: [4, 5, 6].map(newcomer) });
    await untilVoting(7, 0, 1, 2, 3, 4, 5, 6);
    await Promise.all([2, 3].map((number) => world.nodes[number].stop()));
    await change({ remove: ['node3'] });
    await untilVoting(6, 0, 1, 4, 5, 6);
    const { height } = await world.run(db.put('after', 'it'));
    await world.start(2, 3);
    await world.untilCertified(2, height);
    await untilVoting(6, 0, 2);
    await world.untilLogged(3, 'retired');
  });

  it('does not depend on a newcomer staying up once it has said that it is ready', async () => {
    await world.nodes[3].stop();
    await world.start(4, 5);
    world.network.isolated.add(5);
    await change({ add: [4, 5, 6].map(newcomer) });
    await world.untilLogged(4, 'rejoined');
    await world.nodes[4].stop();
    await world.start(4);
    world.network.isolated.clear();
    await untilVoting(7, 0, 1, 2, 4, 5);
    await world.run(db.put('with', 'a bare quorum'));
    assert.equal(
      world.logged.filter(({ member, event }) => member === 4 && event === 'rejoined').length,
      1,
    );
  });

  describe('that takes effect before the newcomer has started', () => {
    beforeEach(async () => {
      await change({ replace: [entry('node3', 4, portOfNode(4))] });
      await world.untilLogged(3, 'retired');
    });

    it('goes on with the newcomer, if one of those who were ready then fails', async () => {
      await world.nodes[0].stop();
      await world.start(4);
      await world.run(db.put('with', 'the newcomer'));
      await world.untilLogged(4, 'rejoined');
      await world.run(db.put('in', 'the next epoch too'));
    });

    it('lets one life of the newcomer vote in that epoch, across restarts, and no other', async () => {
      world.tamperings[4] = withholding('relay');
      await world.start(4);
      await untilVoting(4, 0, 4);
      await world.nodes[4].stop();
      await world.start(4);
      await world.nodes[2].stop();
      await world.run(db.put('with', 'the newcomer'));
      await world.start(2);

      await world.wipe(4, 'consensus');
      await world.start(4);
      await world.clock.pass(5000);
      assert.equal(world.nodes[4].state.activity, 'rejoining');
    });
  });

  it('goes on with a newcomer that stopped before it saw its nonce ordered', async () => {
    await world.nodes[3].stop();
    await change({ replace: [entry('node3', 4, portOfNode(4))] });
    const hasAsked = () => world.sent(4, 'relay').length > 0;
    world.tamperings[4] = { fromPeer: () => (frame, pass) => hasAsked() || pass(frame) };
    await world.start(4);
    await world.clock.until(hasAsked, 'the newcomer to send its nonce');
    await world.clock.pass(1000);
    await Promise.all([0, 4].map((number) => world.nodes[number].stop()));
    delete world.tamperings[4];
    await world.start(4);
    await world.run(db.put('with', 'the newcomer'));
  });

  describe('that replaces all by nodes which start from a snapshot', () => {
    const [founders, successors] = [
      [0, 1, 2, 3],
      [4, 5, 6, 7],
    ];

    /** Resolves to the first block that each successor comes to hold. */
    async function replaceAll(retention, blockCount) {
      for (const node of world.nodes) await node.stop();
      world.settings = { retention, budgets: { unflushedBytes: 1 } };
      await world.start();
      for (let round = 0; round < blockCount; round++) {
        world.leap(HISTORY_MS_MIN);
        await world.run(world.connect().put('round', `${round}`));
      }
      await world.clock.pass(2000);
      world.settings = { lagBlocks: 1 };
      for (const number of successors) world.tamperings[number] = sipping(world.cluster);
      await world.start(...successors);
      const replace = successors.map((number) =>
        entry(`node${number - 4}`, number, portOfNode(number)),
      );
      await change({ replace });
      for (const founder of founders) await world.untilLogged(founder, 'retired');
      for (const founder of founders) await world.nodes[founder].stop();
      await world.clock.pass(3000);
      assert.ok(world.logged.some(({ event }) => event === 'transfer-finished'));
      return successors.map((number) => world.nodes[number].state.firstBlock);
    }

    it('waits until they have the old blocks', async () => {
      assert.deepEqual(await replaceAll({}, 12), [1, 1, 1, 1]);
    });

    it('does not wait for blocks that the members have pruned', async () => {
      const pruning = { blocks: 3, historyMsMin: 0, historyMsMax: 0 };
      assert.ok((await replaceAll(pruning, 40)).every((firstBlock) => firstBlock > 1));
    });
  });

  it('never lets a wiped founder vote on the word of those who came later', async () => {
    await world.start(4);
    await change({ add: [newcomer(4)] });
    await untilVoting(5, 0, 1, 2, 3, 4);
    const { epoch } = world.nodes[0].state;
    await world.wipe(1, 'consensus', 'ledger');
    await world.start(1);
    await untilVoting(5, 1);
    assert.ok(world.nodes[1].state.epoch > epoch);
  });

  it('is followed from the original file when every founder has a successor at its address', async () => {
    for (const founder of [0, 1, 2, 3]) {
      const successor = 10 + founder;
      await change({ replace: [entry(`node${founder}`, successor)] });
      await world.untilLogged(founder, 'retired');
      await world.nodes[founder].stop();
      world.ports[successor] = portOfNode(founder);
      await world.start(successor);
      await untilVoting(4, successor);
    }
    const late = world.connect();
    assert.equal(await world.run(late.get('before')), 'it');
    await world.run(late.put('after', 'it'));
  });
});
