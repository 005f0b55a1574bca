import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { readKeyFile } from '../../dist/client/files.js';
import { rawClient } from '../support/raw-client.js';
import { Book } from './rig/book.js';
import { LONG_AGO, SHORT_MEMORY, prunePast } from './rig/pruned-past.js';
import { NAMES, Rig, TEST_TIMEOUT_MS, eventually, othersThan } from './rig/rig.js';

const JOINER = 'node3';
const SOURCES = othersThan(JOINER);
/** More than f, since one honest source is enough for pieces that prove themselves. */
const LIARS = SOURCES.slice(0, 2);
const INSTALLED = /has the snapshot at height/;
/** Longer than a node waits for a piece before it considers a newer snapshot. */
const CUT_OFF_MS = 3000;

describe('an empty node whose peers have pruned their early blocks', function () {
  this.timeout(TEST_TIMEOUT_MS);
  let rig, book, db, raw, prunedWrite;
  const blindWrite = (key, fields) =>
    raw.sign({ writes: [{ key: `\x01${key}`, value: 'first' }], ...fields });

  before(async () => {
    rig = await Rig.create();
    book = new Book(rig);
    raw = await rawClient(rig.cluster, readKeyFile(rig.path('client.key')));
    for (const name of NAMES) rig.startTuned(name, SHORT_MEMORY, LONG_AGO);
    await rig.untilVoting(NAMES);
    await rig.kill(JOINER);
    prunedWrite = blindWrite('pruned', { expiryMs: Date.now() + LONG_AGO.clockLeadMs + 90_000 });
    assert.equal((await raw.submit(0, prunedWrite)).verdict, 'committed');
    await book.writeBlocks(await rig.connect(), 10, { rows: 2000 });
    db = await prunePast(rig, book, SOURCES);
  });
  beforeEach(() => rmSync(rig.path(JOINER, 'data'), { recursive: true }));
  afterEach(async function () {
    rig.explain(this.currentTest);
    await rig.kill(JOINER);
    await rig.order(SOURCES, { misdeed: null });
  });
  after(async () => {
    await raw.close();
    await rig.stop();
  });

  async function untilJoined() {
    await rig.untilLogged(JOINER, INSTALLED);
    await rig.untilVoting([JOINER], book.height);
  }

  async function assertWhole() {
    const killed = await book.assertVoteCounts(db, JOINER);
    rig.startTuned(killed, SHORT_MEMORY);
    await rig.untilVoting(NAMES, book.height);
  }

  for (const [misdeed, what, isProvable] of [
    ['alter', 'alter their pieces', true],
    ['drop', 'drop the start of each piece', true],
    ['repeat', 'repeat one piece without end', true],
    ['stall', 'stall', false],
    ['boast', 'claim a huge height', false],
  ]) {
    it(`joins while writes go on, though two sources ${what}`, async () => {
      const misdeeds = () => rig.reports(LIARS, 'misdeed').length;
      const before = misdeeds();
      await rig.order(LIARS, { misdeed });
      const commits = await book.writeDuring(db, async () => {
        rig.start(JOINER);
        await untilJoined();
      });
      assert.ok(commits > 0 && misdeeds() > before);
      const { stderr } = rig.runs[JOINER];
      if (isProvable) assert.match(stderr, /node[01] sent a false piece/);
      assert.doesNotMatch(stderr, /node2 sent a false piece|damaged/);
      await assertWhole();
    });
  }

  /** Kills it with over half of the rows in, and returns a check that the next run carried on from there. */
  async function killMidway() {
    const ignored = () => rig.reports(SOURCES, 'ignored').length;
    const before = ignored();
    await rig.order(SOURCES, { stallFrom: '\x01row/2' });
    rig.start(JOINER);
    await eventually(() => ignored() > before, 'the sources to stall');
    await rig.kill(JOINER);
    await rig.order(SOURCES, { stallFrom: null });
    const [, height] = /fetching the snapshot at height (\d+)/.exec(rig.runs[JOINER].stderr);
    assert.doesNotMatch(rig.runs[JOINER].stderr, INSTALLED);
    const starts = () => rig.reports(SOURCES, 'asked').filter(({ isFirst }) => isFirst).length;
    const startsBefore = starts();
    return () => {
      assert.match(rig.runs[JOINER].stderr, new RegExp(`${INSTALLED.source} ${height}\\b`));
      assert.equal(starts(), startsBefore, 'it asked for the first rows again');
    };
  }

  it('resumes after SIGKILL midway, while writes go on', async () => {
    await book.writeDuring(db, async () => {
      const assertResumed = await killMidway();
      rig.start(JOINER);
      await untilJoined();
      assertResumed();
    });
    await assertWhole();
  });

  it('resumes also if it cannot reach its sources at first', async () => {
    const assertResumed = await killMidway();
    await book.write(db);
    for (const name of SOURCES) rig.signal(name, 'SIGSTOP');
    rig.start(JOINER);
    await rig.probe.status(JOINER);
    await delay(CUT_OFF_MS);
    for (const name of SOURCES) rig.signal(name, 'SIGCONT');
    await untilJoined();
    assertResumed();
  });

  it('applies no transaction again, from a fetched block or a pruned one', async () => {
    const recentWrite = blindWrite('recent');
    const outcome = await raw.submit(0, recentWrite);
    assert.equal(outcome.verdict, 'committed');
    for (const key of ['recent', 'pruned']) await db.put(key, 'second');
    await book.write(db);
    await rig.untilVoting(SOURCES, book.height);
    rig.start(JOINER);
    await untilJoined();

    for (const member of NAMES.keys()) {
      await raw.links[member].open();
      assert.deepEqual(await raw.submit(member, recentWrite), outcome);
      assert.deepEqual(await raw.submit(member, prunedWrite), { refusal: 'untimely' });
    }
    for (const key of ['recent', 'pruned']) book.rows.set(key, 'second');
    await assertWhole();
  });
});
