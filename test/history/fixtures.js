import { checkHistory } from './check.js';
import { History } from './history.js';

export const read = (key, ...list) => ({ type: 'read', key, list });
export const append = (key, element) => ({ type: 'append', key, element });
export const insert = (key) => ({ type: 'insert', key, value: key });
export const remove = (key) => ({ type: 'delete', key });

export function scan(keys, { prefix = '', reverse = false, limit = Infinity } = {}) {
  return { type: 'scan', prefix, reverse, limit, rows: keys.map((key) => ({ key, value: key })) };
}

/**
 * Each step is a transaction, or an array of transactions that overlap. Steps do not overlap. Unless
 * it says otherwise, a transaction commits and has a client to itself.
 */
export function historyOf(...steps) {
  const history = new History();
  for (const step of steps) {
    const begun = [step].flat().map(({ operations, client, isStrict, outcome = 'committed' }) => {
      const record = history.begin({ client: client ?? history.transactions.length, isStrict });
      record.operations.push(...operations);
      return { record, outcome };
    });
    for (const { record, outcome } of begun) history.end(record, outcome);
  }
  return history;
}

export function kindsIn(history) {
  return checkHistory(history).map(({ kind }) => kind);
}

/** A counter through an integer hash, so that neighbouring seeds give unrelated runs. */
export function seededRandom(seed) {
  const mix = (word) => Math.imul(word ^ (word >>> 16), 0x45d9f3b);
  let counter = mix(mix(seed));
  return () => (mix(mix(mix(counter++))) >>> 0) / 2 ** 32;
}
