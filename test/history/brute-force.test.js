import assert from 'node:assert/strict';
import fc from 'fast-check';
import { checkProperty } from '../support/properties.js';
import { EMPTY_STATE, isValid, perform } from './brute-force.js';
import { append, insert, kindsIn, read, remove, scan, seededRandom } from './fixtures.js';
import { History } from './history.js';
import { Choices } from './programs.js';

const RUNS = 2000;

/** A few transactions on a careless database, which is right about half of the time. */
function tinyHistory(seed, { actions, outcomes }) {
  const choices = new Choices(seededRandom(seed));
  const history = new History();
  const states = [EMPTY_STATE];
  const running = new Map();
  const someState = () => (choices.chance(0.75) ? states.at(-1) : choices.oneOf(states));
  const apply = (state, operations) =>
    operations.reduce((before, operation) => perform(before, operation).state, state);

  function act(record, snapshot) {
    const { id, operations } = record;
    const state = apply(choices.chance(0.95) ? snapshot : someState(), operations);
    const name = `${id}.${operations.length}`;
    const key = choices.oneOf(['x', 'y']);
    const action = choices.oneOf(actions);
    if (action === 'read') return [read(key, ...perform(state, read(key)).answer)];
    if (action === 'append') return [append(key, name)];
    if (action === 'insert') return [insert(`${choices.below(10)}-${name}`)];
    const options = choices.scanOptions();
    const keys = perform(state, scan([], options)).answer;
    const others = keys.filter((row) => !row.includes(`-${id}.`));
    const deletes = action === 'delete' && others.length > 0 ? [remove(choices.oneOf(others))] : [];
    return [scan(keys, options), ...deletes];
  }

  function begin(client) {
    const record = history.begin({ client, isStrict: choices.chance(0.3) });
    const snapshot = someState();
    for (let left = 1 + choices.below(3); left > 0; left--) {
      record.operations.push(...act(record, snapshot));
    }
    running.set(client, record);
  }

  function end(client) {
    const record = running.get(client);
    const outcome = choices.oneOf(outcomes);
    const odds = { committed: 0.97, unknown: 0.5 }[outcome] ?? 0.03;
    if (choices.chance(odds)) states.push(apply(states.at(-1), record.operations));
    history.end(record, outcome);
    running.delete(client);
  }

  while (history.transactions.length < 6) {
    const client = choices.below(3);
    if (running.has(client)) end(client);
    else begin(client);
  }
  for (const client of running.keys()) end(client);
  return history;
}

/** Fails if the checker accuses a valid history. Counts the others. */
function compare(mix) {
  const counts = { valid: 0, caught: 0, missed: 0 };
  const property = fc.property(fc.noShrink(fc.noBias(fc.integer())), (seed) => {
    const history = tinyHistory(seed, mix);
    const kinds = kindsIn(history);
    if (isValid(history)) {
      assert.deepEqual(kinds, [], JSON.stringify(history));
      counts.valid++;
    } else {
      counts[kinds.length > 0 ? 'caught' : 'missed']++;
    }
  });
  checkProperty(property, RUNS);
  assert.ok(Math.min(counts.valid, counts.caught) > RUNS / 5, JSON.stringify(counts));
  return counts;
}

describe('the history checker, against trying every order', () => {
  const outcomes = ['committed', 'committed', 'committed', 'committed', 'aborted', 'unknown'];
  const rowActions = ['scan', 'insert', 'delete'];

  it('gives the same verdict on lists', () => {
    assert.equal(compare({ actions: ['read', 'append'], outcomes }).missed, 0);
  });

  it('accuses no valid history of scans, and misses hardly any of the others', () => {
    const known = outcomes.filter((outcome) => outcome !== 'unknown');
    const { caught, missed } = compare({ actions: rowActions, outcomes: known });
    assert.ok(missed < caught / 200, `missed ${missed}, caught ${caught}`);
  });

  it('accuses none, and misses few, when a delete of unknown outcome may hide a row', () => {
    const { caught, missed } = compare({ actions: rowActions, outcomes });
    assert.ok(missed < caught / 10, `missed ${missed}, caught ${caught}`);
  });

  it('accuses none, and misses few, on a mixture with conflicts', () => {
    const { caught, missed } = compare({
      actions: ['read', 'append', ...rowActions],
      outcomes: [...outcomes, 'conflict'],
    });
    assert.ok(missed < caught / 50, `missed ${missed}, caught ${caught}`);
  });
});
