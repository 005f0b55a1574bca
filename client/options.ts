/** Plain JavaScript can pass anything where the types ask for options. */

import { invalidInput } from './protocol/errors.js';

export const SCAN_USAGE = "scan takes an object, such as { prefix: 'stock/' }";

/** A string or a list has none of the fields that are looked for, so it would pass as defaults. */
/** For options that cannot be left out. */
export function requireObject(given: unknown, usage: string): void {
  requireOptions(given ?? null, usage);
}

export function requireOptions(given: unknown, usage: string): void {
  if (given === undefined) return;
  const isList = Array.isArray(given) || given instanceof Uint8Array;
  if (typeof given !== 'object' || given === null || isList) throw invalidInput(usage);
}

export function checkLimit(limit: number | undefined): number {
  if (limit === undefined || limit === -1 || limit === Infinity) return Infinity;
  if (Number.isSafeInteger(limit) && limit >= 0) return limit;
  throw invalidInput('a limit must be a whole number from 0 up, or -1 for none');
}
