import assert from 'node:assert/strict';
import { BookKey } from '../../../dist/client/protocol/books.js';
import { rowsDigest } from '../../../dist/client/protocol/digest.js';
import { SystemKey } from '../../../dist/client/protocol/governance.js';
import { PREFIXES_MAX } from '../../../dist/client/protocol/limits.js';
import { client, members, put } from '../fixtures.js';
import { LedgerStage, alice, bob, rightsChange } from './stage.js';

describe('rights', () => {
  let stage;
  beforeEach(() => {
    stage = new LedgerStage();
    stage.run(client, { writes: [put('a/1', 'open'), put('b/1', 'secret')] });
  });
  const write = (signer, key, value) => stage.run(signer, { writes: [put(key, value)] });

  it('hold from the next transaction on, in the same block too', () => {
    const attempt = [alice, { writes: [put('a/2', 'x')] }];
    const approval = (way) => [
      client,
      { operation: { approve: { [way]: rightsChange(alice, 'write', 'a/') } } },
    ];
    const { outcomes } = stage.block(
      attempt,
      approval('grant'),
      attempt,
      approval('revoke'),
      attempt,
    );
    assert.deepEqual(
      outcomes.map(({ verdict }) => verdict),
      ['unauthorized', 'committed', 'committed', 'committed', 'unauthorized'],
    );
  });

  it('to write reach only as far as their prefix', () => {
    stage.grant(alice, 'write', 'a/');
    assert.deepEqual([write(alice, 'a/1', 'x'), write(alice, 'a/1')], ['committed', 'committed']);
    for (const key of ['a', 'a0', 'b/1']) assert.equal(write(alice, key, 'x'), 'unauthorized');
  });

  it('to append create a key, and never change or delete one', () => {
    stage.grant(alice, 'append', 'a/');
    assert.deepEqual(
      [['a/2', 'x'], ['a/2', 'x'], ['a/2'], ['a/3'], ['b/2', 'x']].map((item) =>
        write(alice, ...item),
      ),
      ['committed', ...Array(4).fill('unauthorized')],
    );
  });

  it('that the cluster file gave can be revoked, in part or for good', () => {
    stage.revoke(client, 'write,append', 'b/');
    assert.deepEqual(
      [write(client, 'b/1', 'x'), write(client, 'c', 'x')],
      ['unauthorized', 'committed'],
    );
    stage.revoke(client, 'read,write,append,log,accounts');
    stage.chain.reload();
    assert.equal(write(client, 'c', 'y'), 'unauthorized');
  });

  it('keep a readset from telling a right guess from a wrong one', () => {
    stage.grant(alice, 'read,write', 'a/');
    stage.createAsset('EUR', 2);
    stage.open('bob', { owner: bob });
    for (const key of ['\x01b/1', BookKey.account('bob')]) {
      const truth = stage.leaf(key);
      for (const read of [truth, { ...truth, version: 9 }, { ...truth, digest: 'd'.repeat(32) }]) {
        const { verdict, cause } = stage.outcomeOf(alice, {
          reads: [read],
          writes: [put('a/2', '')],
        });
        assert.deepEqual([verdict, cause], ['unauthorized', key]);
      }
    }
    for (const rows of [[stage.leaf('\x01a/1'), stage.leaf('\x01b/1')], []]) {
      const range = { gte: '\x01a/', lt: '\x01c', rows: rows.length, digest: rowsDigest(rows) };
      assert.equal(stage.run(alice, { ranges: [range] }), 'unauthorized');
    }
  });

  it('are never given to a member', () => {
    assert.equal(stage.grant(members[0], 'read'), 'keyInUse');
    assert.equal(stage.run(members[0], {}), 'unauthorized');
  });

  it('to the log or the accounts take no prefix', () => {
    for (const right of ['log', 'accounts'])
      assert.equal(stage.grant(alice, right, 'a/'), 'invalid');
    for (const rights of [0, 32])
      assert.equal(
        stage.approve({ grant: { ...rightsChange(alice, 'read'), rights } }).verdict,
        'invalid',
      );
  });

  it('have a bounded number of prefixes, and can always be taken away', () => {
    for (let count = 0; count < PREFIXES_MAX; count++) stage.grant(alice, 'read', `${count}/`);
    assert.equal(stage.grant(alice, 'read', 'more/'), 'tooMany');
    assert.equal(stage.revoke(alice, 'read'), 'committed');
    assert.equal(stage.chain.authority.isClient(alice.publicKey), false);
  });

  it("show a key its own, and others' only to admins and the log's readers", () => {
    stage.grant(alice, 'read,write,append,accounts');
    const sees = (holder) =>
      stage.chain.authority.mayRead(alice.publicKey, SystemKey.rights(holder.publicKey));
    assert.deepEqual([sees(alice), sees(client)], [true, false]);
    stage.grant(alice, 'log');
    assert.equal(sees(client), true);
  });
});
