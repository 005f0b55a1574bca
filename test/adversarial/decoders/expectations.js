// A target is `{ name, covers, samples, open, isRejection, check }`: `open` takes bytes, and either
// throws what `isRejection` knows, or returns something that `check` must pass.

import assert from 'node:assert/strict';
import { VeridurError } from '../../../dist/client/protocol/errors.js';
import { VerificationError } from '../../../dist/crypto/assert.js';

export const isVerificationError = (error) => error instanceof VerificationError;

export const isInvalidInput = (error) =>
  error instanceof VeridurError && error.code === 'INVALID_INPUT' && !error.message.includes('\n');

/** Buffers and plain arrays of bytes made alike, and absent fields left out. */
function plain(value) {
  if (value instanceof Uint8Array) return Buffer.from(value).toString('hex');
  if (value instanceof Set || Array.isArray(value)) return Array.from(value, plain);
  if (typeof value !== 'object' || value === null) return value;
  const present = Object.entries(value).filter(([, item]) => item !== undefined);
  return Object.fromEntries(present.map(([name, item]) => [name, plain(item)]));
}

export function assertSame(actual, expected) {
  assert.deepEqual(plain(actual), plain(expected));
}

/** For a verifier: whatever it lets through means what the genuine bytes meant. */
export function isGenuine(result, { genuine }) {
  assertSame(result, genuine);
}

/** For a plain decoder: what it returns can be sent on, and then means the same. */
export function encodesAgain(encode) {
  return (result, { open }) => assertSame(open(encode(result)), result);
}

/** Roughly the memory that a result holds. Every number in it must be exact and not negative. */
export function weightOf(value) {
  if (typeof value === 'number') assert.ok(Number.isSafeInteger(value) && value >= 0, `${value}`);
  if (typeof value === 'string' || value instanceof Uint8Array) return 8 + value.length;
  if (typeof value !== 'object' || value === null) return 8;
  const items = value instanceof Set ? [...value] : Object.values(value);
  return items.reduce((sum, item) => sum + weightOf(item), 8);
}
