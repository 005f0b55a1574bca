import assert from 'node:assert/strict';
import { checkHistory } from './check.js';
import { append, historyOf, insert, read, remove, scan } from './fixtures.js';

const by = (client, ...operations) => ({ client, operations });
/** The keys a and b are in the first partition, and y and z in the second. */
const kindsIn = (history) => checkHistory(history, ['m']).map(({ kind }) => kind);

describe('the history checker, with several partitions', () => {
  const both = by('alice', append('a', 1), append('z', 1));

  it('allows two clients to miss what the other has just written in another partition', () => {
    const history = historyOf(
      [by('alice', append('a', 1)), by('bob', append('z', 1))],
      [by('alice', read('z')), by('bob', read('a'))],
    );
    assert.deepEqual(kindsIn(history), []);
    assert.equal(checkHistory(history)[0].kind, 'client-order');
  });

  it('finds readers who see two local writes in opposite orders', () => {
    const history = historyOf([
      by('alice', append('a', 1)),
      by('bob', append('z', 1)),
      by('carol', read('a', 1), read('z')),
      by('dave', read('a'), read('z', 1)),
    ]);
    assert.deepEqual(kindsIn(history), ['G2']);
  });

  it('holds a strict read to real time within a partition', () => {
    const history = historyOf(
      both,
      { ...by('bob', read('z')), isStrict: true },
      by('c', read('z', 1)),
    );
    assert.deepEqual(kindsIn(history), ['real-time-order']);
  });

  it('finds a client that sees a transaction in one partition, and then misses it in another', () => {
    const seesFirst = by('bob', read('a', 1));
    assert.deepEqual(kindsIn(historyOf(both, seesFirst, by('bob', read('z')))), ['client-order']);
    assert.deepEqual(kindsIn(historyOf(both, by('bob', read('z')), seesFirst)), []);
  });

  it('finds a client that misses its own writes in a partition that had not answered', () => {
    for (const [change, missed] of [
      [append('z', 1), read('z')],
      [insert('y2'), scan(['y1'], { prefix: 'y' })],
      [remove('y1'), scan(['y1'], { prefix: 'y' })],
    ]) {
      const history = historyOf(
        by('bob', insert('y1')),
        by('alice', append('a', 1), change),
        by('alice', missed),
      );
      history.transactions[1].unheardFrom = [1];
      assert.deepEqual(kindsIn(history), ['client-order']);
    }
  });
});
