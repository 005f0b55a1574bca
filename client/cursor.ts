/** A place in the ledger, as a string that programs keep but do not look into. */

import { invalidInput, quote } from './protocol/errors.js';
import { describeNewer } from './protocol/format.js';

/** Just after a write: the one at `index` among those of the block, made by the transaction with `version`. */
export interface Position {
  readonly height: number;
  /** Infinity after the whole block. */
  readonly version: number;
  /** Infinity after the whole transaction. */
  readonly index: number;
}

/** Format 1 is for a cluster of one partition, and format 2, in `partitions/cursor.ts`, for one of several. */
const FORMAT_MAX = 2;
/** The format, the partition, and as much of a position as is finite. */
const CURSOR = /^c1\.0-(\d{1,15})(?:-(\d{1,15})(?:-(\d{1,15}))?)?$/;

export function cursorAt(height: number, version = Infinity, index = Infinity): string {
  return ['c1.0', ...[height, version, index].filter(Number.isFinite)].join('-');
}

/** Just after a transaction of this block. One that wrote nothing, or wrote last, shares the block's. */
export function cursorAfter(
  block: { height: number; lastVersion: number },
  version: number,
): string {
  return cursorAt(block.height, positionAfter(block, version).version);
}

export function positionAfter(
  block: { height: number; lastVersion: number },
  version: number,
): Position {
  const isLast = version === 0 || version === block.lastVersion;
  return { height: block.height, version: isLast ? Infinity : version, index: Infinity };
}

/** After all of a block. */
export function endOf(height: number): Position {
  return { height, version: Infinity, index: Infinity };
}

export function isCursor(text: string): boolean {
  return CURSOR.test(text);
}

export function parseCursor(cursor: string): Position {
  const [, height, version = Infinity, index = Infinity] = CURSOR.exec(cursor) ?? [];
  if (height === undefined) refuseCursor(cursor);
  return { height: Number(height), version: Number(version), index: Number(index) };
}

export function refuseNewerCursor(cursor: string): void {
  const format = Number(/^c(\d{1,15})\./.exec(cursor)?.[1]);
  if (format > FORMAT_MAX) throw invalidInput(describeNewer('this cursor', format, FORMAT_MAX));
}

export function refuseCursor(text: string): never {
  refuseNewerCursor(text);
  const remedy = /^\d+$/.test(text)
    ? 'pass a height as a number'
    : 'pass one exactly as veridur gave it';
  throw invalidInput(`${quote(text)} is not a cursor of this cluster; ${remedy}`);
}

export function heightOfCursor(cursor: string): number {
  return parseCursor(cursor).height;
}

/** The height that the option `at` names. */
export function toHeight(given: unknown, option: string): number {
  if (typeof given === 'string') return heightOfCursor(given);
  if (typeof given === 'number' && Number.isSafeInteger(given) && given >= 0) return given;
  throw invalidInput(`${option} must be a height, which is a whole number from 0 up, or a cursor`);
}

/** What the option `from` leaves out: all before a height, or all up to a cursor. */
export function toStart(from: unknown): Position {
  if (typeof from === 'string') return parseCursor(from);
  return endOf(Math.max(0, toHeight(from, 'from') - 1));
}
