import assert from 'node:assert/strict';
import { MemoryCluster, withholding } from '../../support/memory/cluster.js';
import { memoryStore } from '../fixtures.js';

const VOTES = ['prePrepare', 'prepare', 'commit', 'viewChange'];
const copyOf = ({ records }) => memoryStore(new Map(records));

describe('a node with a new log', () => {
  let world, db;
  async function begin(...members) {
    world = await new MemoryCluster().start(...members);
    db = world.connect();
    await world.run(db.put('a', '1'));
  }
  /** The epochs in which it has voted since the last call. */
  const epochsVotedIn = (member) => [
    ...new Set(
      world.network.sent
        .splice(0)
        .filter(({ from, type }) => from === member && VOTES.includes(type))
        .map(({ epoch }) => epoch),
    ),
  ];

  it('votes with no new epoch if it is only late, even while another node is down', async () => {
    await begin(0, 1, 2);
    await world.nodes[2].stop();
    await world.start(3);
    await world.run(db.put('b', '2'));
    assert.deepEqual([epochsVotedIn(3), world.logged], [[0], []]);
  });

  for (const lost of [['consensus'], ['consensus', 'ledger']]) {
    it(`finds that it has lost its ${lost.join(' and ')}, and votes only in a new epoch, on an idle cluster`, async () => {
      await begin();
      await world.wipe(3, ...lost);
      assert.deepEqual(epochsVotedIn(3), [0]);
      await world.start(3);
      assert.equal((await world.untilLogged(3, 'rejoined')).epoch, 1);
      await world.requireVoter(3);
      assert.deepEqual(epochsVotedIn(3), [1]);
    });
  }

  it('needs no new epoch if it has lost only its ledger, and never votes in one that it has left', async () => {
    await begin();
    await world.wipe(1, 'consensus');
    await world.start(1);
    await world.untilLogged(1, 'rejoined');
    await world.requireVoter(3);

    await world.wipe(3, 'ledger');
    epochsVotedIn(3);
    await world.start(3);
    assert.equal(world.nodes[3].state.isVoter, false);
    await world.requireVoter(3);
    assert.deepEqual(epochsVotedIn(3), [1]);
  });

  it('draws a new nonce at each start, so that an old copy of its folder does not find its own', async () => {
    await begin();
    await world.wipe(3, 'consensus');
    await world.start(3);
    const copy = {
      consensus: copyOf(world.stores[3].consensus),
      ledger: copyOf(world.stores[3].ledger),
    };
    await world.untilLogged(3, 'rejoined');
    await world.requireVoter(3);

    await world.nodes[3].stop();
    world.stores[3] = copy;
    world.logged = [];
    await world.start(3);
    assert.equal((await world.untilLogged(3, 'rejoined')).epoch, 2);
  });

  it('keeps rejoining after a restart without the order to, and counts among the f meanwhile', async () => {
    await begin();
    for (const member of [2, 3]) await world.nodes[member].stop();
    world.settings = { mustRejoin: true };
    await world.start(3);
    await world.nodes[3].stop();
    world.settings = {};
    await world.start(3);
    await assert.rejects(world.run(db.put('b', '2')), { code: 'OUTCOME_UNKNOWN' });
    assert.equal(world.nodes[3].state.activity, 'rejoining');

    await world.start(2);
    await world.untilLogged(3, 'rejoined');
  });

  it('leaves the leader as it was', async () => {
    await begin();
    await world.wipe(0, 'consensus');
    await world.start(0);
    await world.untilLogged(0, 'rejoined');
    await world.run(db.put('b', '2'));
    assert.deepEqual(
      world.nodes.map(({ state }) => [state.epoch, state.leader.name]),
      Array(4).fill([1, 'node1']),
    );
  });

  it('does not vote on from blocks alone, which all nodes may have from one old backup', async () => {
    await begin();
    for (const member of world.nodes.keys()) await world.untilCertified(member, 1);
    for (const member of world.nodes.keys()) await world.wipe(member, 'consensus');
    await world.start();
    db = world.connect();
    await assert.rejects(world.run(db.put('b', '2')), { code: 'OUTCOME_UNKNOWN' });
    assert.equal(await world.run(db.get('a')), '1');
  });
});

describe('a cluster in which a whole quorum has lost its data', () => {
  async function wiped() {
    const world = await new MemoryCluster({ lagBlocks: 2 }).start();
    await world.run(world.connect().put('a', 'true'));
    await world.untilCertified(3, 1);
    for (const member of [0, 1, 2]) await world.wipe(member, 'consensus', 'ledger');
    return world;
  }

  it('commits nothing while the last node is there, and serves its ledger', async () => {
    const world = await wiped();
    await world.start(0, 1, 2);
    const db = world.connect({ node: 3 });
    await assert.rejects(world.run(db.put('a', 'forked')), { code: 'OUTCOME_UNKNOWN' });
    assert.equal(await world.run(db.get('a')), 'true');
  });

  it('does not overwrite the last true copy with a ledger that began without it', async () => {
    const world = await wiped();
    await world.nodes[3].stop();
    const { hash } = world.blocksOf(3).head(1).header;
    await world.start(0, 1, 2);
    const db = world.connect();
    for (let block = 0; block < 8; block++) await world.run(db.put('a', 'forked'));
    // It hears of the other ledger's length before it gets any of its blocks.
    world.tamperings[3] = withholding('fetchBlocks');
    await world.start(3);
    assert.match((await world.run(world.nodes[3].failed)).message, /its block 1 differs/);
    assert.equal(world.blocksOf(3).head(1).header.hash, hash);
  });
});

describe('a node that crashes as an epoch begins', () => {
  it('comes back in the view that it had', async () => {
    const world = await new MemoryCluster().start();
    await world.run(world.connect().put('a', '1'));
    await world.wipe(0, 'consensus');
    await world.run(world.connect({ node: 1 }).put('a', '2'));
    const log = copyOf(world.stores[2].consensus);
    await world.start(0);
    await world.untilLogged(0, 'rejoined');
    await world.clock.until(() => world.nodes[2].state.epoch === 1);

    await world.nodes[2].stop();
    world.stores[2].consensus = log;
    world.network.isolated.add(2);
    await world.start(2);
    assert.deepEqual([world.nodes[2].state.epoch, world.nodes[2].state.view], [1, 1]);
  });
});
