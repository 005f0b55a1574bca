import assert from 'node:assert/strict';
import { toBytes } from '../../../dist/crypto/bytes.js';
import { NODES, client } from '../fixtures.js';
import { LedgerStage, alice, keyOf } from './stage.js';

describe('a change of members, in the ledger', () => {
  let stage;
  beforeEach(() => (stage = new LedgerStage()));
  const entry = (name, signer, address = '') => ({
    name: toBytes(name),
    key: keyOf(signer),
    address: toBytes(address),
  });
  const newcomer = (number) => entry(`node${number}`, NODES[number], `host${number}:7400`);
  const change = ({ add = [], replace = [], remove = [] }) =>
    stage.approve({ members: { add, replace, remove: remove.map(toBytes) } });
  const membership = () => stage.chain.authority.membership;
  const next = () => membership().next.map(({ name }) => name);
  const ready = (numbers, number = membership().change) =>
    numbers.map((node) => stage.operate(NODES[node], { ready: number }));

  it('takes effect when a quorum of the next members is ready, and ends the epoch there', () => {
    change({ add: [4, 5, 6].map(newcomer) });
    ready([0, 1, 2, 3, 3]);
    assert.equal(stage.chain.cluster.members.length, 4);
    ready([6]);
    const { endsEpoch, nextMembers, roster } = stage.last.header;
    assert.deepEqual([endsEpoch, nextMembers.length, roster, next()], [true, 7, 0, []]);
    const { header } = stage.block();
    assert.deepEqual([header.epoch, header.roster, header.nextMembers], [1, 1, []]);
    assert.equal(stage.chain.cluster.members[6].address.host, 'host6');
  });

  it('counts neither those who leave, nor strangers, nor readiness for an earlier change', () => {
    change({ remove: ['node0'] });
    ready([1]);
    change({ add: [newcomer(4)] });
    ready([2, 3], 1);
    assert.deepEqual(ready([0, 5]), ['committed', 'unauthorized']);
    assert.equal(stage.operate(client, { ready: 2 }), 'unauthorized');
    assert.deepEqual([next(), membership().ready], [['node1', 'node2', 'node3', 'node4'], []]);
  });

  it('leaves a removed member nothing to sign', () => {
    change({ replace: [entry('node1', NODES[4])] });
    ready([0, 2, 4]);
    assert.equal(stage.operate(NODES[1], { rejoin: true }), 'unauthorized');
    const { key, address } = stage.chain.cluster.members[1];
    assert.deepEqual([key, address.port], [NODES[4].publicKey, 7401]);
  });

  it('is called off by its opposite, and is not made twice', () => {
    change({ add: [newcomer(4)] });
    assert.equal(change({ add: [newcomer(4)] }).version, 0);
    change({ remove: ['node4'] });
    assert.deepEqual([next(), ready([4])], [[], ['unauthorized']]);
  });

  it('does not pass over a corrected address as if it were so already', () => {
    change({ add: [newcomer(4)] });
    const moved = entry('node4', NODES[4], 'elsewhere:7400');
    assert.equal(change({ add: [moved] }).verdict, 'nameTaken');
    change({ replace: [moved] });
    assert.equal(membership().next[4].address, 'elsewhere:7400');
  });

  it('lets a newcomer have its nonce ordered without ending the epoch', () => {
    change({ add: [newcomer(4)] });
    assert.equal(stage.operate(NODES[4], { rejoin: true }), 'committed');
    assert.deepEqual(
      [stage.last.header.endsEpoch, stage.chain.lastRejoinOf(NODES[4].publicKey).epoch],
      [false, 1],
    );
  });

  it("keeps members' keys and clients' apart, also while it waits", () => {
    stage.grant(alice, 'read');
    for (const signer of [alice, client, NODES[0]])
      assert.equal(change({ add: [entry('new', signer, 'host:1')] }).verdict, 'keyInUse');
    change({ add: [newcomer(4)] });
    assert.equal(stage.grant(NODES[4], 'read'), 'keyInUse');
  });

  for (const [verdict, fields] of [
    ['nameTaken', { add: [entry('node0', NODES[4], 'host:1')] }],
    ['noSuchMember', { replace: [newcomer(4)] }],
    ['tooFew', { remove: ['node0', 'node1', 'node2', 'node3'] }],
    ['invalid', { add: [entry('node4', NODES[4])] }],
    ['invalid', { add: [entry('node4', NODES[4], 'no port')] }],
    ['invalid', { add: [entry('two words', NODES[4], 'host:1')] }],
    ['invalid', { remove: [''] }],
  ]) {
    it(`can be refused as ${verdict}`, () =>
      assert.deepEqual([change(fields).verdict, next()], [verdict, []]));
  }
});
