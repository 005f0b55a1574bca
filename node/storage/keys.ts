/** The keys of the ledger store. Each kind rises with time, which is what Level compacts best. */

import { type ByteString, fromUint64 } from '../../crypto/bytes.js';
import type { Entry } from '../../crypto/tree/nodes.js';

function numbered(kind: string): (number: number) => ByteString {
  return (number) => (kind + fromUint64(number)) as ByteString;
}

export const Key = {
  label: 'label' as ByteString,
  tip: 'tip' as ByteString,
  /** By height. */
  head: numbered('H'),
  batch: numbered('B'),
  outcomes: numbered('O'),
  writes: numbered('W'),
  certificate: numbered('C'),
  flush: numbered('F'),
  /** By page number. */
  page: numbered('P'),
  /** A salted value that is too large to sit in its page. */
  value: ({ key, version }: Entry) => `V${fromUint64(version)}${key}` as ByteString,
};
