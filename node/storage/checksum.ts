/**
 * A CRC-32 of key and value after each stored value. LevelDB has checksums of its own, but Level
 * offers no way to have them checked when a table is read, and a vote that comes back changed
 * would make a node contradict itself.
 */

import { crc32 } from 'node:zlib';
import type { Bytes } from '../../crypto/bytes.js';

const CHECKSUM_BYTES = 4;

function checksumOf(key: Bytes, value: Bytes): number {
  // Given an empty array with no memory behind it, zlib returns 0 and not the sum so far.
  return value.length === 0 ? crc32(key) : crc32(value, crc32(key));
}

export function withChecksum(key: Bytes, value: Bytes): Bytes {
  const stored = Buffer.allocUnsafe(value.length + CHECKSUM_BYTES);
  stored.set(value);
  stored.writeUInt32BE(checksumOf(key, value), value.length);
  return stored;
}

/** The value, or undefined if it or its key has changed. */
export function withoutChecksum(key: Bytes, stored: Bytes): Bytes | undefined {
  if (stored.length < CHECKSUM_BYTES) return undefined;
  const value = stored.subarray(0, -CHECKSUM_BYTES);
  const checksum = new DataView(stored.buffer, stored.byteOffset + value.length).getUint32(0);
  return checksum === checksumOf(key, value) ? value : undefined;
}
