/** What a program does with a format that a later release brought in. */

import { VerificationError } from '../../crypto/assert.js';

/** The thing is not known to be damaged or forged: it just cannot be read here. */
export class NewerFormat extends VerificationError {}

/** A later format may have any shape, so call this before looking at anything else. */
export function requireKnownFormat(what: string, format: number, known: number): void {
  if (format <= known) return;
  throw new NewerFormat(describeNewer(what, format, known));
}

export function describeNewer(what: string, format: number | string, known: number): string {
  const readable = known === 1 ? '1' : `up to ${known}`;
  return `${what} has format ${format}, and this program reads only ${readable}: upgrade veridur`;
}
