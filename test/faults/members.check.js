import assert from 'node:assert/strict';
import { copyFileSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { findFreePorts } from '../../dist/scripts/local-cluster/ports.js';
import { assertFails, cli } from '../support/cli.js';
import { Book } from './rig/book.js';
import { NAMES, Rig, TEST_TIMEOUT_MS, eventually } from './rig/rig.js';
import { Roll } from './rig/roll.js';
import { conflictsAmong } from './rig/witness.js';

const WRITERS = 8;

describe('changes of members, on real processes under load', function () {
  this.timeout(2 * TEST_TIMEOUT_MS);
  let rig, roll, book, db;

  async function start(names, witnesses = []) {
    rig = await Rig.create(names.length);
    [roll, book] = [new Roll(rig), new Book(rig)];
    for (const name of names) rig[witnesses.includes(name) ? 'startTuned' : 'start'](name);
    await rig.untilVoting(names);
    // It has only the original cluster file, and no write of its own may fail.
    db = await rig.connect();
    await book.writeBlocks(db, 5, { rows: 1000 });
  }
  afterEach(async function () {
    rig.explain(this.currentTest);
    await rig.stop();
  });

  async function underLoad(work) {
    const working = work();
    const writers = Array.from({ length: WRITERS }, () => book.writeDuring(db, () => working));
    assert.ok((await Promise.all(writers)).every((commits) => commits > 0));
    console.log(
      `      ${book.commits} commits, of which the slowest took ${Math.round(book.slowestMs)} ms`,
    );
  }
  const recruit = (folders, names = folders) =>
    Promise.all(folders.map((folder, at) => roll.recruit(folder, names[at])));
  const entries = (recruits) => recruits.map(({ entry }) => entry);
  const untilAllVote = () => rig.untilVoting(roll.names, book.height);

  /** Each member proves every acknowledged row by itself, and no node has ended unasked. */
  async function assertNothingLost(names = roll.names) {
    await book.write(db);
    for (const name of names) await book.assertHeldBy(name);
    assert.deepEqual(
      rig.allRuns.filter(({ child }) => child.exitCode !== null).map(({ name }) => name),
      [],
    );
  }

  /** A folder that has only the original cluster file and the client's key. */
  function freshClient(folder) {
    mkdirSync(rig.path(folder));
    for (const file of ['cluster.json', 'client.key'])
      copyFileSync(rig.path(file), rig.path(folder, file));
    return (...args) => cli([...args, '--dir', rig.path(folder)]);
  }

  it('grows from 4 to 7, and replaces every original node', async () => {
    await start(NAMES);
    const original = readFileSync(rig.path('cluster.json'));
    const [early, late] = [freshClient('early'), freshClient('late')];
    const row = book.rows.get('row/0');
    await underLoad(async () => {
      await roll.change('add', ...entries(await recruit(['node4', 'node5', 'node6'])));
      await untilAllVote();
      // The first leads. It is killed before its successor is even named.
      await rig.kill('node0');
      await roll.change('replace', ...entries(await recruit(['next0'], ['node0'])));
      await untilAllVote();
      await roll.change(
        'replace',
        ...entries(await recruit(['next1', 'next2', 'next3'], NAMES.slice(1))),
      );
      await untilAllVote();
      // Only retired nodes are left at the addresses that it knows.
      assert.equal((await early('get', 'row/0', '--timeout', '1m')).stdout, `${row}\n`);
      await roll.dismiss('node1', 'node2', 'node3');
    });
    assert.equal(roll.names.length, 7);
    assert.ok(rig.cluster.members.every(({ key }) => !rig.cluster.group.members.includes(key)));
    await assertNothingLost();

    // Seven bear two faults, so this takes the votes of all four successors.
    await rig.kill('node4', 'node5');
    assert.equal((await early('put', 'after', 'all', '--timeout', '1m')).status, 0);
    await assertNothingLost(['node0', 'node6']);
    assert.deepEqual(readFileSync(rig.path('early', 'cluster.json')), original);

    assertFails(await late('get', 'after', '--timeout', '1s'), 4, /unreachable/);
    await roll.run('member', 'file', rig.path('late', 'cluster.json'));
    assert.equal((await late('get', 'after', '--fresh', '--timeout', '1m')).stdout, 'all\n');
  });

  it('grows from 1 to 4, whose founder may then lose its data', async () => {
    await start(['node0']);
    await underLoad(async () => {
      await roll.change('add', ...entries(await recruit(['node1', 'node2', 'node3'])));
      await untilAllVote();
      await rig.kill('node0');
      await book.write(db);
    });

    // By its cluster file it is the only member, and with nobody about it would start a second ledger.
    await rig.kill('node1', 'node2', 'node3');
    rmSync(rig.path('node0', 'data'), { recursive: true });
    rig.start('node0');
    await rig.untilLogged('node0', /may have forgotten its votes/);
    assert.notEqual((await rig.probe.status('node0')).activity, 'voting');

    for (const name of ['node1', 'node2', 'node3']) rig.start(name);
    await rig.untilVoting(['node1', 'node2', 'node3'], book.height);
    await untilAllVote();
    await book.assertVoteCounts(db, 'node0');
    await assertNothingLost(['node0', 'node1', 'node2']);
  });

  it('shrinks from 4 to 1, which goes on alone and after a crash', async () => {
    await start(NAMES);
    await underLoad(async () => {
      await roll.change('remove', 'node0', 'node1', 'node2');
      await roll.dismiss('node0', 'node1', 'node2');
      await rig.kill('node3');
      rig.start('node3');
      await untilAllVote();
    });
    assert.deepEqual(roll.names, ['node3']);
    await assertNothingLost();
  });

  it('replaces three of four at once, and brings back the fourth, which slept through it', async () => {
    await start(NAMES);
    const names = ['north', 'east', 'south'];
    await rig.kill('node3');
    await underLoad(async () => {
      const recruits = await recruit(names);
      await roll.change(
        'replace',
        ...recruits.map(({ key, address }, at) => `node${at}=${key}@${address}`),
      );
      await roll.dismiss('node0', 'node1', 'node2');
      // It knows no address that still answers, and takes today's members for strangers.
      rig.start('node3');
      await untilAllVote();
    });
    await rig.kill('north');
    await assertNothingLost(['node1', 'node2', 'node3']);
  });

  it('gives every member a new key at its old address, where the original file still leads', async () => {
    await start(NAMES);
    const { members } = rig.cluster.file;
    await underLoad(async () => {
      for (const { name, address } of members) {
        const { folder, key } = await roll.prepare(`${name}-new`, name, address);
        await roll.change('replace', `${name}=${key}`);
        await roll.dismiss(name);
        await roll.run('member', 'file', rig.path(folder, 'cluster.json'));
        rig.start(folder);
        await untilAllVote();
      }
    });
    const newcomer = await rig.connect();
    assert.equal(await newcomer.get('row/0'), book.rows.get('row/0'));
    await book.write(newcomer);
    await assertNothingLost();
  });

  it('has neither the leader nor a newcomer sign twice, if both are killed as it joins', async () => {
    const witnesses = ['node1', 'node2'];
    await start(NAMES, witnesses);
    const [newcomer] = await recruit(['node4']);
    await rig.order(['node1'], { watched: rig.cluster.file.members[0].key });
    await rig.order(['node2'], { watched: newcomer.key });
    const votesSeenBy = (witness) => rig.reports([witness], 'vote');
    await underLoad(async () => {
      const change = roll.change('add', newcomer.entry);
      await eventually(() => votesSeenBy('node2').length > 0, "the newcomer's first vote");
      await rig.kill('node0', 'node4');
      rig.start('node0');
      rig.start('node4', ['--listen', newcomer.address]);
      await change;
      await untilAllVote();
    });
    // Five need four votes, so both must give theirs.
    await rig.kill('node3');
    const { epoch } = await rig.probe.status('node1');
    await assertNothingLost(['node0', 'node4']);
    assert.ok(votesSeenBy('node1').some((vote) => vote.epoch < epoch));
    for (const witness of witnesses) {
      const isOfToday = (vote) => vote.epoch >= epoch;
      await eventually(() => votesSeenBy(witness).some(isOfToday), 'a vote after the change');
      assert.deepEqual(conflictsAmong(votesSeenBy(witness)), []);
    }
  });

  it('waits for nodes that are not there, through a crash of all, and then removes the leader', async () => {
    await start(NAMES);
    const absent = await Promise.all(['node4', 'node5', 'node6'].map((name) => roll.prepare(name)));
    const add = ['member', 'add', ...entries(absent), '--dir', rig.dir, '--timeout', '5s'];
    assert.match((await cli(add)).stdout, /^not in effect yet.*\n {2}waits for 5 more of/);
    await underLoad(async () => {
      await rig.kill(...NAMES);
      for (const name of NAMES) rig.start(name);
      for (const { folder, address } of absent) rig.start(folder, ['--listen', address]);
      await eventually(async () => (await roll.run('proposals')).length === 0, 'the change');
      await roll.change('remove', 'node0');
      await roll.dismiss('node0');
      await untilAllVote();
    });
    await assertNothingLost();
  });

  it('goes on when half the members are given wrong addresses, and moves one that was down', async () => {
    await start(NAMES);
    const { members } = rig.cluster.file;
    const spare = await findFreePorts(3);
    const at = (member, address) => `${members[member].name}=${members[member].key}@${address}`;
    await underLoad(async () => {
      await roll.change('replace', at(0, `127.0.0.1:${spare}`), at(1, `127.0.0.1:${spare + 1}`));
      await rig.untilLogged('node1', /address is now/);
      await roll.change('replace', at(0, members[0].address), at(1, members[1].address));
      await untilAllVote();

      await rig.kill('node3');
      await roll.change('replace', at(3, `127.0.0.1:${spare + 2}`));
      // It starts where it was, and there nobody dials it any more.
      rig.start('node3');
      await rig.untilLogged('node3', /address is now/);
      await rig.kill('node3');
      rig.start('node3');
      await untilAllVote();
    });
    await assertNothingLost();
  });
});
