// Works out what a transaction saw of others' work, by taking its own writes out of its reads.

import { nameOf } from './history.js';

/**
 * `lists` maps each key read to its list. `rows` maps each row that any transaction inserts, and
 * that a scan of this one passed over, to whether it was there.
 */
export function snapshotOf(transaction, writes, report) {
  const lists = new Map();
  const rows = new Map();
  const ownElements = new Map();
  const ownRows = new Map();
  const contradict = (how) => report('internal-inconsistency', `${nameOf(transaction)} ${how}`);

  function noteRead({ key, list }) {
    const own = ownElements.get(key) ?? [];
    const others = list.slice(0, list.length - own.length);
    if (!areEqual(list.slice(others.length), own)) {
      contradict(`appended [${own}] to ${key}, then read [${list}]`);
    } else if (!lists.has(key)) {
      lists.set(key, others);
    } else if (!areEqual(lists.get(key), others)) {
      contradict(`read ${key} as [${lists.get(key)}], then as [${others}]`);
    }
  }

  function noteScan(scan) {
    const keys = scan.rows.map(({ key }) => key);
    if (!isWellFormed(scan, keys)) {
      contradict(`scanned ${scan.prefix} and got rows out of order, range or limit: [${keys}]`);
    }
    for (const { key, value } of scan.rows) {
      if (writes.rows.get(key)?.value === value) continue;
      report('garbage-read', `${nameOf(transaction)} saw ${key} = ${value}, which nobody wrote`);
    }
    const found = new Set(keys);
    for (const key of writes.rows.keys()) {
      if (!covers(scan, key)) continue;
      const expected = ownRows.get(key) ?? rows.get(key);
      if (expected === undefined) rows.set(key, found.has(key));
      else if (expected !== found.has(key)) {
        contradict(`${expected ? 'missed' : 'saw'} ${key}, against its own earlier scan or write`);
      }
    }
  }

  for (const operation of transaction.operations) {
    const { type, key, element } = operation;
    if (type === 'read') noteRead(operation);
    else if (type === 'scan') noteScan(operation);
    else if (type === 'append') ownElements.set(key, [...(ownElements.get(key) ?? []), element]);
    else ownRows.set(key, type === 'insert');
  }
  return { lists, rows };
}

/** A scan that reached its limit says nothing of what lies beyond its last row. */
function covers({ prefix, reverse, limit, rows }, key) {
  if (!key.startsWith(prefix)) return false;
  if (rows.length < limit) return true;
  return reverse ? key >= rows.at(-1).key : key <= rows.at(-1).key;
}

function isWellFormed({ prefix, reverse, limit }, keys) {
  const rising = reverse ? keys.toReversed() : keys;
  return (
    keys.length <= limit &&
    rising.every((key, index) => key.startsWith(prefix) && (index === 0 || rising[index - 1] < key))
  );
}

function areEqual(first, second) {
  return first.length === second.length && first.every((item, index) => item === second[index]);
}
