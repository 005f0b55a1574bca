/**
 * Checks a node's answer to a read.
 *
 * Pedone, Schiper and Armendáriz-Iñigo (section IV-C) check a read-only transaction at its end,
 * against the signed log of writes. Here each answer is checked before the application sees it,
 * against one signed state root, which also covers absent keys and ranges.
 */

import { demand } from '../../crypto/assert.js';
import { type ByteString, toByteString } from '../../crypto/bytes.js';
import { splitHashes } from '../../crypto/merkle-list.js';
import type { Entry, KeyRange } from '../../crypto/tree/nodes.js';
import { type ProvenTree, verifyTreeProof } from '../../crypto/tree/verify.js';
import { SALT_BYTES, valueDigest } from './digest.js';
import type { ReadReply } from './generated/wire.js';
import type { Snapshot } from './header.js';
import { REPLY_VALUE_BYTES } from './limits.js';
import { decodeEntry } from './transaction.js';

export interface Row extends Entry {
  readonly value: ByteString;
}

export interface Scan extends KeyRange {
  readonly reverse: boolean;
  readonly limit: number;
}

export interface ScanPage {
  readonly rows: readonly Row[];
  /** Whether the range is proved to hold no more. */
  readonly isComplete: boolean;
}

/** @throws VerificationError unless the reply's tree leads to the snapshot's root. */
export function verifyTreeOf(snapshot: Snapshot, { shape, hidden, leaves }: ReadReply): ProvenTree {
  const proof = { shape, hidden: splitHashes(hidden), leaves: leaves.map(decodeEntry) };
  return verifyTreeProof(proof, snapshot.stateRoot);
}

/** A reply whose tree leads to the snapshot's root, and whose values are still to be matched. */
class OpenedReply {
  readonly tree: ProvenTree;
  readonly #values: readonly Uint8Array[];
  #taken = 0;
  #takenBytes = 0;

  constructor(snapshot: Snapshot, reply: ReadReply) {
    this.tree = verifyTreeOf(snapshot, reply);
    this.#values = reply.values;
  }

  /** Only now may the node stop answering. Otherwise it could draw out a read for ever. */
  get isFull(): boolean {
    return this.#takenBytes >= REPLY_VALUE_BYTES;
  }

  takeValueFor({ key, version, digest }: Entry): Row {
    const salted = this.#values[this.#taken++];
    demand(salted !== undefined, 'a value is missing');
    demand(valueDigest(salted) === digest, 'a value does not match its certified digest');
    this.#takenBytes += salted.length;
    return { key, version, digest, value: toByteString(salted.subarray(SALT_BYTES)) };
  }
}

/**
 * The rows of the first of `keys`, undefined where a key is absent: all, unless the reply is full.
 * @throws VerificationError
 */
export function verifyKeys(
  snapshot: Snapshot,
  keys: readonly ByteString[],
  reply: ReadReply,
): (Row | undefined)[] {
  const opened = new OpenedReply(snapshot, reply);
  const rows: (Row | undefined)[] = [];
  for (const key of keys) {
    if (opened.isFull) break;
    const entry = opened.tree.get(key);
    rows.push(entry && opened.takeValueFor(entry));
  }
  return rows;
}

/**
 * The first rows of the range, with none left out: `limit` of them, unless the range ends or the
 * reply is full.
 * @throws VerificationError
 */
export function verifyScan(snapshot: Snapshot, scan: Scan, reply: ReadReply): ScanPage {
  const opened = new OpenedReply(snapshot, reply);
  const proven = opened.tree.range(scan, scan.reverse);
  const rows: Row[] = [];
  const mayStop = (): boolean => rows.length === scan.limit || opened.isFull;
  for (const entry of proven.rows) {
    if (mayStop()) return { rows, isComplete: false };
    rows.push(opened.takeValueFor(entry));
  }
  demand(proven.isComplete || mayStop(), 'the proof hides rows of the range');
  return { rows, isComplete: proven.isComplete };
}
