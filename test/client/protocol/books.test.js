import assert from 'node:assert/strict';
import { isUtf8 } from 'node:buffer';
import { isName } from '../../../dist/client/protocol/books.js';

describe('the name of an account or a transfer', () => {
  // Each byte at which UTF-8's rules, or the control characters, begin or end.
  const EDGES = [
    0, 0x1f, 0x20, 0x7e, 0x7f, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc0, 0xc1, 0xc2, 0xc3, 0xdf,
    0xe0, 0xe1, 0xec, 0xed, 0xee, 0xef, 0xf0, 0xf1, 0xf3, 0xf4, 0xf5, 0xff,
  ];
  const longer = (names) => names.flatMap((name) => EDGES.map((byte) => [...name, byte]));

  it('is UTF-8 with no control character, so that what is shown finds it again', () => {
    const pairs = longer(longer([[]]));
    const triples = longer(pairs);
    const fours = longer(triples.filter(([first]) => first >= 0xef));
    for (const name of [...longer([[]]), ...pairs, ...triples, ...fours]) {
      const bytes = Buffer.from(name);
      const isText = isUtf8(bytes) && !/\p{Cc}/u.test(bytes.toString());
      assert.equal(isName(bytes.toString('latin1')), isText, bytes.toString('hex'));
    }
  });

  it('has 1 to 128 bytes', () => {
    const lengths = [0, 1, 128, 129];
    assert.deepEqual(
      lengths.map((length) => isName('n'.repeat(length))),
      [false, true, true, false],
    );
  });
});
