/** A place in the ledger, as a string that programs keep but do not look into. */

import { invalidInput, quote } from './protocol/errors.js';

/** The format's version, then a partition and its height. */
const CURSOR = /^c1\.0-(\d{1,15})$/;

export function cursorAt(height: number): string {
  return `c1.0-${height}`;
}

export function heightOfCursor(cursor: string): number {
  const digits = CURSOR.exec(cursor)?.[1];
  if (digits !== undefined) return Number(digits);
  throw invalidInput(`${quote(cursor)} is not a cursor; pass one exactly as veridur gave it`);
}
