import assert from 'node:assert/strict';
import { SystemKey } from '../../../dist/client/protocol/governance.js';
import { rangeOfPrefix } from '../../../dist/client/protocol/keyspace.js';
import {
  ADMINS_MAX,
  APPROVALS_MAX,
  APPROVAL_LIFETIME_MS,
} from '../../../dist/client/protocol/limits.js';
import { toBytes } from '../../../dist/crypto/bytes.js';
import { signerNumber } from '../../crypto/fixtures.js';
import { client, hexOf, members, put } from '../fixtures.js';
import { LedgerStage, alice, bob, carol, keyOf, rightsChange } from './stage.js';

describe('two admins of three', () => {
  const user = signerNumber(63);
  const grant = { grant: rightsChange(user, 'write') };
  let stage;
  beforeEach(() => {
    stage = new LedgerStage({ admins: [alice, bob, carol].map(hexOf), threshold: 2 });
  });
  const lacking = (action, ...admins) =>
    admins.map((admin) => stage.approve(action, admin).approvalsLacking);
  const isGranted = () => stage.chain.authority.isClient(user.publicKey);
  const kept = () =>
    [...stage.chain.states.at(stage.chain.last.height).range(rangeOfPrefix(SystemKey.approval()))]
      .length;
  const admins = () => [
    stage.chain.authority.admins.keys.length,
    stage.chain.authority.admins.threshold,
  ];

  it('act once both have approved, however often one does', () => {
    assert.deepEqual([lacking(grant, alice, alice), isGranted()], [[1, 1], false]);
    assert.deepEqual([lacking(grant, carol), isGranted(), kept()], [[0], true, 0]);
  });

  it('must approve the very same action', () => {
    lacking(grant, alice);
    assert.deepEqual(lacking({ grant: rightsChange(user, 'write', 'a') }, bob), [1]);
    assert.deepEqual(lacking({ grant: rightsChange(user, 'write,read') }, carol), [1]);
    assert.equal(isGranted(), false);
  });

  it('hold no right over data, and a key with every right is no admin', () => {
    assert.equal(stage.run(alice, { writes: [put('key', 'value')] }), 'unauthorized');
    assert.equal(stage.chain.authority.mayRead(alice.publicKey, '\x01key'), false);
    assert.equal(stage.createAsset('EUR', 2, alice), 'unauthorized');
    for (const operation of [{ approve: grant }, { withdraw: grant }])
      assert.equal(stage.operate(client, operation), 'unauthorized');
  });

  it('do not keep a late approval, with which one of them could act alone another day', () => {
    lacking(grant, alice, bob);
    assert.equal(stage.approve(grant, carol).version, 0);
    lacking({ revoke: grant.grant }, alice, bob);
    assert.deepEqual([lacking(grant, alice), isGranted()], [[1], false]);
  });

  const seat = { name: toBytes('node4'), key: keyOf(user), address: toBytes('host:1') };
  const membersChange = (fields) => ({ members: { add: [], replace: [], remove: [], ...fields } });
  for (const [what, first, variant, undoing] of [
    [
      'a right',
      grant,
      { grant: rightsChange(user, 'read,write') },
      { revoke: rightsChange(user, 'read,write') },
    ],
    [
      "an admin's seat",
      { admins: { add: keyOf(user) } },
      { admins: { add: keyOf(user), threshold: 2 } },
      { admins: { remove: keyOf(user) } },
    ],
    [
      "a member's seat",
      membersChange({ add: [seat] }),
      membersChange({ add: [{ ...seat, address: toBytes('host:2') }] }),
      membersChange({ remove: [seat.name] }),
    ],
  ]) {
    for (const order of [
      [alice, bob],
      [bob, alice],
      [bob, carol, alice],
    ]) {
      it(`cannot give ${what} back by the old approval of one who took it away, as number ${1 + order.indexOf(alice)}`, () => {
        lacking(first, alice);
        lacking(variant, alice, bob);
        lacking(undoing, ...order);
        assert.deepEqual([kept(), lacking(first, bob)], [0, [1]]);
      });
    }
  }

  it('keep those of their approvals that a revocation does not touch', () => {
    const others = [
      rightsChange(user, 'read', 'a/'),
      rightsChange(user, 'write', 'b/'),
      rightsChange(bob, 'write', 'a/'),
    ];
    const touched = ['', 'a/', 'a/1'].map((prefix) => rightsChange(user, 'write,append', prefix));
    for (const change of [...others, ...touched]) lacking({ grant: change }, alice);
    lacking({ revoke: rightsChange(user, 'write', 'a/') }, alice);
    assert.deepEqual(
      [...touched, ...others].flatMap((change) => lacking({ grant: change }, bob)),
      [1, 1, 1, 0, 0, 0],
    );
  });

  it('have a week to agree', () => {
    const other = { grant: rightsChange(user, 'read') };
    lacking(grant, alice);
    lacking(other, alice);
    stage.timeMs += APPROVAL_LIFETIME_MS;
    assert.deepEqual(lacking(other, bob), [0]);
    stage.timeMs += 1;
    assert.deepEqual(lacking(grant, bob), [1]);
  });

  it('can take an approval back', () => {
    lacking(grant, alice);
    const versions = [bob, alice].map(
      (admin) => stage.outcomeOf(admin, { operation: { withdraw: grant } }).version,
    );
    assert.deepEqual([versions, lacking(grant, bob)], [[0, 2], [1]]);
  });

  it('each have room for only so many open approvals, which expired ones give back', () => {
    const numbered = (number) => ({ grant: rightsChange(user, 'read', `${number}/`) });
    for (let number = 0; number < APPROVALS_MAX; number++) lacking(numbered(number), alice);
    assert.equal(stage.approve(grant, alice).verdict, 'tooMany');
    assert.deepEqual([lacking(numbered(0), alice), lacking(grant, bob, alice)], [[1], [1, 0]]);
    stage.timeMs += APPROVAL_LIFETIME_MS + 1;
    assert.deepEqual([lacking(numbered('new'), alice), kept()], [[1], 1]);
  });

  it('lose their approvals with their seats, even if they get them back', () => {
    lacking(grant, carol);
    lacking({ admins: { remove: keyOf(carol) } }, carol, alice);
    assert.equal(stage.approve(grant, carol).verdict, 'unauthorized');
    lacking({ admins: { add: keyOf(carol) } }, alice, bob);
    assert.deepEqual([admins(), lacking(grant, alice)], [[3, 2], [1]]);
  });

  it('need a majority once they are more, and never more than they are', () => {
    lacking({ admins: { add: keyOf(user) } }, alice, bob);
    assert.deepEqual(admins(), [4, 3]);
    for (const leaver of [user, carol])
      lacking({ admins: { remove: keyOf(leaver) } }, alice, bob, carol);
    assert.deepEqual(admins(), [2, 2]);
    assert.equal(stage.approve({ admins: { threshold: 3 } }, alice).verdict, 'tooFew');
    assert.equal(stage.approve({ admins: { threshold: 0 } }, alice).verdict, 'invalid');
    assert.deepEqual(
      [lacking({ admins: { threshold: 1 } }, alice, bob), admins()],
      [
        [1, 0],
        [2, 1],
      ],
    );
  });

  it('cannot seat a member, nor leave the cluster with no admin or too many', () => {
    assert.equal(stage.approve({ admins: { add: keyOf(members[0]) } }, alice).verdict, 'keyInUse');
    assert.equal(
      new LedgerStage().approve({ admins: { remove: keyOf(client) } }).verdict,
      'tooFew',
    );
    const others = Array.from({ length: ADMINS_MAX - 1 }, (_, index) => signerNumber(100 + index));
    const full = new LedgerStage({ admins: [client, ...others].map(hexOf) });
    assert.equal(full.approve({ admins: { add: keyOf(user) } }).verdict, 'tooMany');
  });
});
