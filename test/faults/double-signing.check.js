import assert from 'node:assert/strict';
import { cpSync, rmSync } from 'node:fs';
import { readKeyFile } from '../../dist/client/files.js';
import { rawClient } from '../support/raw-client.js';
import { Book } from './rig/book.js';
import { NAMES, Rig, TEST_TIMEOUT_MS, eventually, othersThan } from './rig/rig.js';
import { conflictsAmong } from './rig/witness.js';

describe('a node that is killed just after a vote', function () {
  this.timeout(TEST_TIMEOUT_MS);
  let rig, book, victim, witnesses;
  const votes = () => rig.reports(witnesses, 'vote');
  const conflicts = () => conflictsAmong(votes());
  const prepares = () => votes().filter(({ subject }) => subject.startsWith('prepare'));

  /** Makes one node a plain `veridur node` that the others watch, and keeps a copy of its data. */
  async function startWatching(role) {
    rig = await Rig.create();
    book = new Book(rig);
    for (const name of NAMES) rig.startTuned(name);
    await rig.untilVoting(NAMES);
    await book.writeBlocks(await rig.connect(), 3);
    await rig.untilVoting(NAMES, book.height);
    const leader = await rig.probe.leader();
    victim = role === 'leader' ? leader : othersThan(leader).at(-1);
    witnesses = othersThan(victim);
    await rig.order(witnesses, { watched: rig.cluster.file.members[NAMES.indexOf(victim)].key });
    await rig.kill(victim);
    cpSync(rig.path(victim, 'data'), rig.path('copy'), { recursive: true });
    rig.start(victim);
    await eventually(async () => (await rig.probe.status(victim)).links.length === 3, 'its links');
    // It may have died before it stored its last certificate, and proposes nothing until it has that.
    await rig.untilVoting([victim], book.height);
  }
  afterEach(async function () {
    rig.explain(this.currentTest);
    await rig.stop();
  });

  /**
   * The others record the proposal and do not act on it. So its sequence number stays open, the
   * cluster stays idle, and a leader that has forgotten will give the number to the next request.
   */
  async function killAfterUnheardProposal() {
    await rig.order(witnesses, { isDeaf: true });
    const before = prepares().length;
    await submitToVictimAlone('unheard', () => prepares().length > before);
    await rig.kill(victim);
    const isCutOff = async (name) => (await rig.probe.status(name)).links.length === 2;
    for (const name of witnesses) await eventually(() => isCutOff(name), 'its link to close');
    await rig.order(witnesses, { isDeaf: false });
  }

  async function submitToVictimAlone(value, isDone) {
    const raw = await rawClient(rig.cluster, readKeyFile(rig.path('client.key')));
    const submission = raw.sign({ writes: [{ key: '\x01key', value }] });
    void raw.submit(NAMES.indexOf(victim), submission);
    await eventually(isDone, `a proposal of "${value}"`).finally(() => raw.close());
  }

  function putCopyBack() {
    rmSync(rig.path(victim, 'data'), { recursive: true });
    cpSync(rig.path('copy'), rig.path(victim, 'data'), { recursive: true });
  }

  const restarts = {
    intact: () => rig.start(victim),
    wiped() {
      rmSync(rig.path(victim, 'data'), { recursive: true });
      rig.start(victim);
    },
    'from an old copy with --rejoin'() {
      putCopyBack();
      rig.start(victim, ['--rejoin']);
    },
  };

  async function assertVotesAgain(db, how, lastEpoch) {
    const before = votes().length;
    await book.write(db);
    await book.assertVoteCounts(db, victim);
    assert.ok(votes().length > before, 'its votes are recorded');
    assert.deepEqual(conflicts(), []);
    const { epoch } = await rig.probe.status(victim);
    assert.equal(epoch, how === 'intact' ? lastEpoch : lastEpoch + 1);
  }

  for (const [how, restart] of Object.entries(restarts)) {
    it(`signs nothing else as the leader of an idle cluster, restarted ${how}`, async () => {
      await startWatching('leader');
      const { epoch } = await rig.probe.status(victim);
      await killAfterUnheardProposal();
      restart();
      await rig.untilVoting([victim], book.height);
      await assertVotesAgain(await rig.connect({ node: victim }), how, epoch);
    });

    it(`signs nothing else as a backup under load, restarted ${how}`, async () => {
      await startWatching('backup');
      const { epoch } = await rig.probe.status(victim);
      const db = await rig.connect({ node: witnesses[0] });
      await book.writeDuring(db, async () => {
        await eventually(() => prepares().length >= 30, 'its votes');
        await rig.kill(victim);
        restart();
        await rig.untilVoting([victim], book.height);
      });
      await assertVotesAgain(db, how, epoch);
    });
  }

  it('is seen to sign twice if its folder is rolled back without --rejoin', async () => {
    await startWatching('leader');
    await killAfterUnheardProposal();
    putCopyBack();
    rig.start(victim);
    await eventually(async () => (await rig.probe.status(victim)).links.length === 3, 'its links');
    await submitToVictimAlone('another', () => conflicts().length > 0);
  });
});
