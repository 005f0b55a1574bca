/** SHA-256 over tagged fields, so that no two things that we hash share their input. */

import { backend } from './backend.js';
import { type ByteString, copyInto } from './bytes.js';

/** A SHA-256 output. */
export type Hash = ByteString;
export const HASH_BYTES = 32;

/** The first byte of everything hashed, which names its purpose. Never reuse or renumber one. */
export const Tag = {
  /** RFC 6962 section 2.1 fixes these two. */
  listLeaf: 0x00,
  listBranch: 0x01,

  treeEmpty: 0x10,
  treeLeaf: 0x11,
  treeBranch: 0x12,

  genesis: 0x20,
  header: 0x21,
  transaction: 0x22,
  submission: 0x23,
  salt: 0x24,
  value: 0x25,
  rangeRows: 0x26,
  adminAction: 0x27,
  slice: 0x28,
  assets: 0x29,

  payload: 0x30,
  batch: 0x31,
  prepare: 0x32,
  attestation: 0x33,
  viewChange: 0x34,
  newView: 0x35,
} as const;
export type Tag = (typeof Tag)[keyof typeof Tag];

/** A number is a whole number from 0 to 2^53 - 1. */
export type Field = ByteString | Uint8Array | number;

// Hashing the tree is a node's main work, so every input is laid out in this one buffer.
let input = new Uint8Array(4096);
let view = new DataView(input.buffer);
/** The start of `input`, for each short length. Making one takes a fifth as long as the hash. */
let starts: (Uint8Array | undefined)[] = [];
const SHORT_INPUT_BYTES = 1024;

function digestOf(size: number): Hash {
  if (size > SHORT_INPUT_BYTES) return backend.sha256(input.subarray(0, size));
  return backend.sha256((starts[size] ??= input.subarray(0, size)));
}

function reserve(bytes: number): void {
  if (bytes <= input.length) return;
  input = new Uint8Array(bytes);
  view = new DataView(input.buffer);
  starts = [];
}

function write(bytes: ByteString | Uint8Array, offset: number): number {
  if (typeof bytes === 'string') copyInto(input, offset, bytes);
  else input.set(bytes, offset);
  return offset + bytes.length;
}

/**
 * Hashes the tag, then each field: a number as 8 bytes, and bytes after their length as 4 bytes,
 * both big-endian. The lengths keep ("ab", "c") apart from ("a", "bc").
 *
 * @example hashFields(Tag.treeLeaf, [key, version, digest])
 */
export function hashFields(tag: Tag, fields: readonly Field[]): Hash {
  let size = 1;
  for (const field of fields) size += typeof field === 'number' ? 8 : 4 + field.length;
  reserve(size);
  input[0] = tag;
  let offset = 1;
  for (const field of fields) {
    if (typeof field === 'number') {
      view.setUint32(offset, Math.floor(field / 2 ** 32));
      view.setUint32(offset + 4, field >>> 0);
      offset += 8;
    } else {
      view.setUint32(offset, field.length);
      offset = write(field, offset + 4);
    }
  }
  return digestOf(size);
}

/** Hashes the tag and the parts with nothing between them, as RFC 6962 does. */
export function hashJoined(tag: Tag, first: ByteString | Uint8Array, second: ByteString): Hash {
  reserve(1 + first.length + second.length);
  input[0] = tag;
  return digestOf(write(second, write(first, 1)));
}
