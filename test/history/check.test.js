import assert from 'node:assert/strict';
import { checkHistory } from './check.js';
import { append, historyOf, insert, kindsIn, read, remove, scan } from './fixtures.js';

const tx = (...operations) => ({ operations });
const strict = (transaction) => ({ ...transaction, isStrict: true });
const aborted = (transaction) => ({ ...transaction, outcome: 'aborted' });
const conflict = (transaction) => ({ ...transaction, outcome: 'conflict' });
const unknown = (transaction) => ({ ...transaction, outcome: 'unknown' });
const byAlice = (transaction) => ({ ...transaction, client: 'alice' });

function finds(kinds, title, ...steps) {
  it(`finds ${kinds} in ${title}`, () =>
    assert.deepEqual(kindsIn(historyOf(...steps)), [kinds].flat()));
}

function allows(title, ...steps) {
  it(`allows ${title}`, () => assert.deepEqual(checkHistory(historyOf(...steps)), []));
}

describe('the history checker', () => {
  const x1 = tx(append('x', 1));
  const x2 = tx(append('x', 2));
  const x1y1 = tx(append('x', 1), append('y', 1));
  const x1x2 = tx(append('x', 1), append('x', 2));

  describe('on the values read', () => {
    finds('garbage-read', 'an element from nowhere', x1, tx(read('x', 1, 9)));
    finds('garbage-read', 'a row from nowhere', tx(scan(['a'])));
    finds('garbage-read', 'a changed row', tx({ ...insert('a'), value: 'b' }), tx(scan(['a'])));
    finds('duplicate-elements', 'an append applied twice', x1, tx(read('x', 1, 1)));
    finds('aborted-read', 'an aborted append (G1a)', aborted(x1), tx(read('x', 1)));
    finds('aborted-read', 'a row that conflicted', conflict(tx(insert('a'))), tx(scan(['a'])));
    allows('the append of an unknown outcome', unknown(x1), tx(read('x', 1)));
    finds('intermediate-read', 'the first of two appends (G1b)', [x1x2, tx(read('x', 1))]);
    finds('intermediate-read', 'two appends swapped', x1x2, tx(read('x', 2, 1)));
    allows('both appends or neither', [x1x2, tx(read('x', 1, 2)), tx(read('x'))]);
    allows("one's own first append", tx(append('x', 1), read('x', 1), append('x', 2)));
    finds('incompatible-order', 'a fork', [x1, x2], tx(read('x', 1)), tx(read('x', 2)));
    allows('a prefix', [x1, x2], tx(read('x', 2, 1)), tx(read('x', 2)));
  });

  describe('within a transaction', () => {
    const kind = 'internal-inconsistency';
    const ab = tx(insert('a'), insert('b'));
    finds(kind, 'its own append missed', tx(append('x', 1), read('x')));
    finds(kind, 'its own append foreseen', tx(read('x', 1), append('x', 1)));
    finds(kind, 'a read that does not repeat', [x1, tx(read('x'), read('x', 1))]);
    finds(kind, 'a scan that does not repeat', [ab, tx(scan([]), scan(['a', 'b']))]);
    finds(kind, 'its own insert missed', tx(insert('a'), scan([])));
    finds(kind, 'its own delete missed', ab, tx(scan(['a', 'b']), remove('a'), scan(['a', 'b'])));
    finds(kind, 'rows out of order', ab, tx(scan(['b', 'a'])));
    finds(kind, 'rows past the limit', ab, tx(scan(['a', 'b'], { limit: 1 })));
    finds(kind, 'rows outside the prefix', ab, tx(scan(['a', 'b'], { prefix: 'a' })));
    allows('a scan of its own writes', ab, tx(scan(['a', 'b']), remove('a'), scan(['b'])));
  });

  describe('among commits', () => {
    const x2y2 = tx(append('x', 2), append('y', 2));
    finds('G0', 'crossed writes', [x1y1, x2y2], tx(read('x', 1, 2), read('y', 2, 1)));
    allows('writes in one order', [x1y1, x2y2], tx(read('x', 2, 1), read('y', 2, 1)));
    finds('G1c', 'two that read from each other', [
      tx(append('x', 1), read('y', 1)),
      tx(append('y', 1), read('x', 1)),
    ]);
    finds('G-single', 'read skew', [x1y1, tx(read('x'), read('y', 1))]);
    finds('G2', 'write skew', [tx(read('x'), append('y', 1)), tx(read('y'), append('x', 1))]);
    allows('half of a write skew', [tx(read('x'), append('y', 1)), x1]);
    finds('G2', 'a lost update that nobody reads', [
      tx(read('x'), append('x', 1)),
      tx(read('x'), append('x', 2)),
    ]);

    it('explains a cycle edge by edge', () => {
      assert.equal(
        checkHistory(historyOf([x1y1, tx(read('x'), read('y', 1))]))[0].explanation,
        'T0 (client 0, committed) wrote y, and that was seen by T1; ' +
          'T1 (client 1, committed) read x and did not see the write of T0',
      );
    });
  });

  describe('on scans', () => {
    const m = tx(insert('m'));
    const deleteM = tx(scan(['m']), remove('m'));
    const firstThen = (key, reverse) => tx(scan(['m'], { limit: 1, reverse }), insert(key));
    finds('G2', 'a phantom', [tx(scan([]), insert('a')), tx(scan([]), insert('b'))]);
    finds('G2', 'a phantom within a limit', m, [firstThen('a', false), firstThen('b', false)]);
    allows('inserts past a limit', m, [firstThen('y', false), firstThen('z', false)]);
    finds('G2', 'a phantom going backwards', m, [firstThen('y', true), firstThen('z', true)]);
    allows('inserts past a limit going backwards', m, [firstThen('a', true), firstThen('b', true)]);
    finds('G2', 'a row deleted twice', m, [deleteM, deleteM]);
    allows('a deleted row missed early or late', [m, deleteM, tx(scan([]))], strict(tx(scan([]))));
    finds('real-time-order', 'a row missed while it stood', m, strict(tx(scan([]))), deleteM);
    finds('real-time-order', 'a deleted row that is back', m, deleteM, strict(tx(scan(['m']))));
    allows('a delete of unknown outcome', m, unknown(deleteM), strict(tx(scan([]))));
    finds('real-time-order', 'an aborted delete', m, aborted(deleteM), strict(tx(scan([]))));
  });

  describe('on transactions that did not commit', () => {
    const skewed = tx(read('x'), read('y', 1), append('z', 1));
    finds('inconsistent-snapshot', 'an abort with read skew', [x1y1, aborted(skewed)]);
    finds('inconsistent-snapshot', 'an unknown outcome with read skew', [x1y1, unknown(skewed)]);
    allows('an abort on an old snapshot', x1y1, aborted(tx(read('x'), read('y'), append('x', 2))));
    finds('G-single', 'half of an unknown outcome', unknown(x1y1), tx(read('x', 1), read('y')));
  });

  describe('on time', () => {
    const missesX = tx(read('x'));
    const seesX = tx(read('x', 1));
    const lost = ['lost-write', 'real-time-order'];
    finds('real-time-order', 'a stale strict read', x1, strict(missesX), seesX);
    finds('real-time-order', 'updates swapped', x1, x2, tx(read('x', 2, 1)));
    finds('real-time-order', 'a read of the future', seesX, x1);
    allows('a stale monotonic read', x1, missesX);
    allows('a strict read that overlaps the write', [x1, strict(missesX)]);
    finds(lost, 'an append that vanished', x1, strict(missesX));
    finds(lost, 'a row that vanished', tx(insert('a')), strict(tx(scan([]))));
    allows('an unknown outcome that vanished', unknown(x1), strict(missesX));
    finds('client-order', 'a client missing its own write', byAlice(x1), byAlice(missesX));
    finds('client-order', 'a client going back', x1, byAlice(aborted(seesX)), byAlice(missesX));
    allows('a late commit', byAlice(unknown(x1)), byAlice(strict(missesX)), byAlice(seesX));
    allows(
      'a stale read after a failed strict one',
      x1,
      byAlice(aborted(strict(tx()))),
      byAlice(missesX),
    );
  });

  describe('on conflicts', () => {
    const kind = 'needless-conflict';
    const afterReading = (operation) => conflict(tx(operation, append('z', 1)));
    const m = tx(insert('m'));
    allows('a write to what was read', [x1, afterReading(read('x'))]);
    allows('a write that may have committed', [unknown(x1), afterReading(read('x'))]);
    allows('an earlier write that the snapshot lacked', x1, afterReading(read('x')));
    finds(kind, 'a write to another key', [x1, afterReading(read('y'))]);
    finds(kind, 'a write that was seen', [x1, afterReading(read('x', 1))]);
    finds(kind, 'a write that aborted', [aborted(x1), afterReading(read('x'))]);
    finds(kind, 'a write that began afterwards', afterReading(read('x')), x1);
    finds(kind, 'a blind write', [x1, conflict(x2)]);
    allows('an insert into what was scanned', [m, afterReading(scan([]))]);
    allows('a delete from it', m, [tx(scan(['m']), remove('m')), afterReading(scan(['m']))]);
    finds(kind, 'an insert past the limit', m, [
      tx(insert('z')),
      afterReading(scan(['m'], { limit: 1 })),
    ]);
  });
});
