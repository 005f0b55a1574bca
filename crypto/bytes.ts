/** The two forms that bytes take, and the ways between them. */

/** Bytes on their way to or from a socket or a disk. */
export type Bytes = Uint8Array<ArrayBuffer>;

/**
 * Bytes held as a string with one character, 0 to 255, for each. Keys and hashes live in this form:
 * it is immutable, a third the size of a typed array, usable as a `Map` key, and `===` and `<`
 * compare it by content and in byte order.
 */
export type ByteString = string & { readonly brand: 'ByteString' };

export const EMPTY = '' as ByteString;
export const NO_BYTES: Bytes = new Uint8Array(0);

/** Up to this length a loop beats a call into the runtime. */
const SHORT_BYTES = 64;
const ARGUMENTS_MAX = 8192;
const NodeBuffer = (globalThis as { Buffer?: typeof Buffer }).Buffer;

/** It takes any Uint8Array, and makes neither a view nor a list of arguments on the way. */
const latin1Slice = (
  NodeBuffer?.prototype as { latin1Slice?: (start: number, end: number) => ByteString } | undefined
)?.latin1Slice;

export function toByteString(bytes: Uint8Array): ByteString {
  return partToByteString(bytes, 0, bytes.length);
}

/** A copy, which keeps nothing else alive. */
export function partToByteString(bytes: Uint8Array, start: number, end: number): ByteString {
  // A short array may lie in the JavaScript heap, and the runtime would first have to move it out.
  if (latin1Slice !== undefined && (bytes.length > SHORT_BYTES || bytes.byteOffset > 0))
    return latin1Slice.call(bytes, start, end);
  if (end - start === bytes.length && end <= ARGUMENTS_MAX) return fromCodes(bytes) as ByteString;
  let text = '';
  for (let next = start; next < end; next += ARGUMENTS_MAX)
    text += fromCodes(bytes.subarray(next, Math.min(next + ARGUMENTS_MAX, end)));
  return text as ByteString;
}

function fromCodes(bytes: Uint8Array): string {
  return String.fromCharCode.apply(null, bytes as unknown as number[]);
}

export function toBytes(text: ByteString): Bytes {
  if (text.length > SHORT_BYTES && NodeBuffer !== undefined) return NodeBuffer.from(text, 'latin1');
  const bytes = new Uint8Array(text.length);
  copyInto(bytes, 0, text);
  return bytes;
}

export function copyInto(target: Uint8Array, offset: number, text: ByteString): void {
  const { length } = text;
  if (length > 4 * SHORT_BYTES && NodeBuffer !== undefined)
    NodeBuffer.from(target.buffer, target.byteOffset + offset, length).write(text, 'latin1');
  else for (let index = 0; index < length; index++) target[offset + index] = text.charCodeAt(index);
}

export function areEqual(first: Uint8Array, second: Uint8Array): boolean {
  if (NodeBuffer !== undefined) return NodeBuffer.compare(first, second) === 0;
  return first.length === second.length && first.every((byte, index) => byte === second[index]);
}

export function concat(first: ByteString, second: ByteString): ByteString {
  return (first + second) as ByteString;
}

export function slice(text: ByteString, start: number, end?: number): ByteString {
  return text.slice(start, end) as ByteString;
}

export function compare(first: ByteString, second: ByteString): number {
  return first < second ? -1 : first === second ? 0 : 1;
}

/** The smallest string that sorts after `text`. */
export function successor(text: ByteString): ByteString {
  return `${text}\0` as ByteString;
}

/** Eight bytes, big-endian, so that numbers sort as their encodings do. */
export function fromUint64(value: number): ByteString {
  const high = Math.floor(value / 2 ** 32);
  // prettier-ignore
  return String.fromCharCode(
    high >>> 24, (high >>> 16) & 255, (high >>> 8) & 255, high & 255,
    value >>> 24, (value >>> 16) & 255, (value >>> 8) & 255, value & 255,
  ) as ByteString;
}

/** Reads the number that {@link fromUint64} put at the start of `text`. */
export function toUint64(text: ByteString): number {
  let value = 0;
  for (let index = 0; index < 8; index++) value = value * 256 + text.charCodeAt(index);
  return value;
}

const HEX_PAIRS = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));

export function toHex(text: ByteString): string {
  if (text.length > SHORT_BYTES && NodeBuffer !== undefined)
    return NodeBuffer.from(text, 'latin1').toString('hex');
  let hex = '';
  for (let index = 0; index < text.length; index++) hex += HEX_PAIRS[text.charCodeAt(index)] ?? '';
  return hex;
}

/** The caller has checked that `hex` is pairs of hex digits. */
export function fromHex(hex: string): ByteString {
  if (NodeBuffer !== undefined) return NodeBuffer.from(hex, 'hex').toString('latin1') as ByteString;
  return hex.replace(/../g, (pair) => String.fromCharCode(parseInt(pair, 16))) as ByteString;
}
