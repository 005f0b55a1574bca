import assert from 'node:assert/strict';
import { MemoryCluster } from '../../support/memory/cluster.js';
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
      world.nodes.map(({ state }) => [state.epoch, state.leader]),
      Array(4).fill([1, 1]),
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
