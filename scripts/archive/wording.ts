/** Phrases that the reports of `backup`, `restore` and `audit` share. */

import type { Header } from '../../client/protocol/header.js';

/** Such as "1 key" and "2 keys". */
export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export function blockRange(first: number, last: number): string {
  if (first > last) return 'no blocks';
  return first === last ? `block ${first}` : `blocks ${first} to ${last}`;
}

/** Null for a ledger that has ordered nothing, and so has no time. */
export function timeOf({ timeMs }: Header): string | null {
  return timeMs === 0 ? null : new Date(timeMs).toJSON();
}

export function describeSnapshot(header: Header, firstBlock: number): string {
  const { height, keyCount } = header;
  return `${heightAndTime(header)}, ${counted(keyCount, 'key')}, ${blockRange(firstBlock, height)}`;
}

export function heightAndTime(header: Header): string {
  const time = timeOf(header);
  return `height ${header.height}${time === null ? '' : ` (${time})`}`;
}
