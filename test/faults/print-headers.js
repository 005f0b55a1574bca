// Executes fixed blocks, and prints their hashes with what this process makes of text and time.

import { toHex } from '../../dist/crypto/bytes.js';
import { START_MS, openChain, put, signed } from '../node/fixtures.js';

/** Languages disagree on the order of these, and on their capitals. */
const KEYS = ['z', '\xe4', 'a', 'I', 'i', '\xe5', 'aa', 'ch', 'h', '10', '9'];

const { execute } = openChain();
const hashes = [0, 1].map((block) => {
  const submission = signed(KEYS.map((key) => ({ writes: [put(key, `${key} ${block}`)] })));
  const { header } = execute([submission], START_MS + block);
  return { version: header.lastVersion, hash: toHex(header.hash) };
});
console.log(
  JSON.stringify({
    hashes,
    localOrder: KEYS.toSorted((first, second) => first.localeCompare(second)).join(),
    localHour: new Date(START_MS).getHours(),
  }),
);
