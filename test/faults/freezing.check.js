import assert from 'node:assert/strict';
import { Book } from './rig/book.js';
import { LONG_AGO, SHORT_MEMORY, prunePast } from './rig/pruned-past.js';
import { NAMES, Rig, TEST_TIMEOUT_MS, othersThan } from './rig/rig.js';

describe('a node that is frozen past what the others keep', function () {
  this.timeout(TEST_TIMEOUT_MS);
  let rig;
  afterEach(async function () {
    rig.explain(this.currentTest);
    await rig.stop();
  });

  for (const [role, frozen] of [
    ['a backup', 'node3'],
    ['the leader', 'node0'],
  ]) {
    it(`fetches a snapshot and votes again in the same epoch, having been ${role}`, async () => {
      rig = await Rig.create();
      const book = new Book(rig);
      const others = othersThan(frozen);
      for (const name of NAMES) rig.startTuned(name, SHORT_MEMORY, LONG_AGO);
      await rig.untilVoting(NAMES);
      const early = await rig.connect({ node: others[0] });
      await book.writeBlocks(early, 10);
      await rig.untilVoting(NAMES, book.height);
      // It wakes to the right time, as it would have after a real half hour.
      await rig.order([frozen], { clockLeadMs: 0 });
      rig.signal(frozen, 'SIGSTOP');

      // More than the others queue for one peer, so that it cannot catch up from its sockets.
      await book.writeBlocks(early, 40, { valueBytes: 800_000 });
      const db = await prunePast(rig, book, others);
      await book.writeDuring(db, async () => {
        rig.signal(frozen, 'SIGCONT');
        await rig.untilVoting([frozen], book.height);
      });
      await rig.untilLogged(frozen, /has the snapshot at height/);
      await book.assertVoteCounts(db, frozen);
      assert.equal((await rig.probe.status(frozen)).epoch, 0);
    });
  }
});
