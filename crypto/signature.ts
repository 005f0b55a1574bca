/**
 * Ed25519 (RFC 8032) with one rule of validity, that of ZIP-215.
 *
 * Libraries disagree on signatures with a small-order component, which any key holder can make, and
 * nodes that disagree on a signature fork. So a native library may say yes, since all that they
 * accept is valid under ZIP-215, but only @noble/ed25519 may say no.
 */

import { Point } from '@noble/ed25519';
import { backend, portableBackend } from './backend.js';
import { type ByteString, type Bytes, concat, toBytes, toByteString } from './bytes.js';
import type { Hash } from './hash.js';

export type PublicKey = ByteString;
export const PUBLIC_KEY_BYTES = 32;
export const SEED_BYTES = 32;
export const SIGNATURE_BYTES = 64;

/** What is signed is always a statement: the tagged hash of some fields, the cluster id first. */
export interface Signer {
  readonly publicKey: PublicKey;
  sign(statement: Hash): Bytes;
}

/** The same keys sign libp2p handshakes. No message of theirs starts like this. */
const CONTEXT = 'veridur:' as ByteString;

function messageFor(statement: Hash): Bytes {
  return toBytes(concat(CONTEXT, statement));
}

/** @example createSigner(seed).sign(hashFields(Tag.submission, fields)) */
export function createSigner(seed: Bytes): Signer {
  const { publicKey, sign } = backend.keyPair(seed);
  return { publicKey: toByteString(publicKey), sign: (statement) => sign(messageFor(statement)) };
}

let slowChecks = 0;
let maySlowCheck = true;

/**
 * How many signatures the fast path has failed to accept, valid or not. Each costs about thirty
 * ordinary checks, so a node charges the growth of this number to the sender at hand.
 */
export function slowCheckCount(): number {
  return slowChecks;
}

/**
 * Runs `check` with every signature that needs the slow path taken as invalid. This is for deciding
 * whether to listen to a sender, where a wrong no is a lost message. It must never decide an outcome.
 */
export function withoutSlowChecks<Result>(check: () => Result): Result {
  const before = maySlowCheck;
  maySlowCheck = false;
  try {
    return check();
  } finally {
    maySlowCheck = before;
  }
}

export function isSignedBy(publicKey: PublicKey, statement: Hash, signature: Bytes): boolean {
  if (publicKey.length !== PUBLIC_KEY_BYTES || signature.length !== SIGNATURE_BYTES) return false;
  const message = messageFor(statement);
  const key = toBytes(publicKey);
  if (backend.accepts(signature, message, key)) return true;
  if (!maySlowCheck) return false;
  slowChecks++;
  return backend !== portableBackend && portableBackend.accepts(signature, message, key);
}

/**
 * Whether a key may be registered. Anyone can sign for a point of small order, and a point with a
 * second encoding would give one holder two names.
 */
export function isSoundPublicKey(publicKey: PublicKey): boolean {
  try {
    return !Point.fromBytes(toBytes(publicKey), false).isSmallOrder();
  } catch {
    return false;
  }
}
