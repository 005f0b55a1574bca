// Which partitions a transaction concerns, and what it touches in each, worked out apart from the nodes.

import { toByteString } from '../../../dist/crypto/bytes.js';
import { partitionOf } from '../../history/partitions.js';
import { USER } from '../model/ledger.js';

export const isForAll = ({ operation }) =>
  ['createAsset', 'openAccount', 'approve', 'withdraw'].some((name) => operation?.[name]);

export function partIn(partition, splits, { reads, ranges, writes, transfers, operation }) {
  const homeOf = (key) => (key[0] === USER ? partitionOf(splits, key.slice(1)) : 0);
  const isHere = ({ key }) => homeOf(key) === partition;
  const start = partition === 0 ? '' : USER + splits[partition - 1];
  return {
    reads: reads.filter(isHere),
    ranges: ranges.filter(({ gte, lt }) => homeOf(gte) <= partition && start < lt),
    writes: writes.filter(isHere),
    accounts: transfers
      .flatMap(({ payer, payee }) => [payer, payee])
      .concat(operation?.openAccount ? toByteString(operation.openAccount.name) : [])
      .filter((name) => partitionOf(splits, name) === partition),
  };
}

/** How a part stands in the way of a pending one: the directions of the two-way test, and the rest. */
export function clashesOf(part, pending) {
  const isIn = (items) => (item) => items.some(({ key }) => key === item.key);
  const isInAny = (ranges) => (item) =>
    ranges.some(({ gte, lt }) => gte <= item.key && item.key < lt);
  const clashes = {
    'reads what is to be written': part.reads.some(isIn(pending.writes)),
    'scans what is to be written': pending.writes.some(isInAny(part.ranges)),
    'writes what was read': part.writes.some(isIn(pending.reads)),
    'writes what was scanned': part.writes.some(isInAny(pending.ranges)),
    'writes what is to be written': part.writes.some(isIn(pending.writes)),
    'needs an account that is in use': part.accounts.some((name) =>
      pending.accounts.includes(name),
    ),
  };
  return Object.keys(clashes).filter((name) => clashes[name]);
}
