/** The one rule for the text of users' files: it is UTF-8, and anything else is never guessed at. */

import { isUtf8 } from 'node:buffer';
import type { ByteString } from '../../crypto/bytes.js';
import { invalidInput } from '../protocol/errors.js';

const BYTE_ORDER_MARK = Buffer.from('\ufeff');
const PLAIN_ASCII = /^[\t\n\r -~]*$/;

/** How many of a file's first bytes are a mark, and no part of its text. */
export function byteOrderMarkLength(head: Buffer): number {
  return head.subarray(0, BYTE_ORDER_MARK.length).equals(BYTE_ORDER_MARK)
    ? BYTE_ORDER_MARK.length
    : 0;
}

/** UTF-16 with no mark is valid UTF-8 as long as it is Latin. Its zero bytes give it away. */
export function rejectZeroBytes(bytes: Buffer): void {
  if (!bytes.includes(0)) return;
  throw invalidInput('it has zero bytes, like UTF-16 or a binary file; save it as UTF-8 text');
}

export function decodeText(raw: ByteString): string {
  if (PLAIN_ASCII.test(raw)) return raw;
  const bytes = Buffer.from(raw, 'latin1');
  rejectZeroBytes(bytes);
  if (isUtf8(bytes)) return bytes.toString();
  throw invalidInput('the text is not UTF-8; save the file as UTF-8');
}
