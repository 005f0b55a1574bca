// The faults that show in the values read, before any order among transactions is considered.

import { isAborted, nameOf } from './history.js';

/**
 * Returns `orders`, the longest list read under each key, which gives the order of its appends, and
 * `witnessed`, the transactions whose writes somebody saw.
 */
export function checkReads(snapshots, writes, report) {
  const witnessed = new Set();

  function witness(reader, writer, what) {
    witnessed.add(writer);
    if (writer === reader) {
      report('internal-inconsistency', `${nameOf(reader)} saw ${what} before it wrote it`);
    } else if (isAborted(writer)) {
      report('aborted-read', `${nameOf(reader)} saw ${what}, from ${nameOf(writer)}`);
    }
  }

  function checkElements(reader, key, list) {
    const appends = writes.appendsTo(key);
    const accuse = (kind, why) => report(kind, `${nameOf(reader)} read ${key} = [${list}]: ${why}`);
    if (new Set(list).size < list.length) return accuse('duplicate-elements', 'an element repeats');
    for (let index = 0; index < list.length;) {
      if (!appends.has(list[index])) return accuse('garbage-read', `nobody wrote ${list[index]}`);
      const { writer, run } = appends.get(list[index]);
      witness(reader, writer, `${list[index]} in ${key}`);
      if (!run.every((element, offset) => list[index + offset] === element)) {
        return accuse('intermediate-read', `${nameOf(writer)} appended [${run}] as one`);
      }
      index += run.length;
    }
  }

  const longest = new Map();
  for (const [reader, { lists, rows }] of snapshots) {
    for (const [key, list] of lists) {
      checkElements(reader, key, list);
      const other = longest.get(key);
      if (other?.list.some((element, index) => index < list.length && list[index] !== element)) {
        report(
          'incompatible-order',
          `${nameOf(other.reader)} read ${key} = [${other.list}], but ${nameOf(reader)} read [${list}]`,
        );
      } else if (other === undefined || list.length > other.list.length) {
        longest.set(key, { reader, list });
      }
    }
    for (const [key, isPresent] of rows) {
      if (isPresent) witness(reader, writes.rows.get(key).writer, key);
    }
  }
  return { orders: new Map([...longest].map(([key, { list }]) => [key, list])), witnessed };
}
