import assert from 'node:assert/strict';
import { quote } from '../../../dist/client/protocol/errors.js';

describe("users' text in a message", () => {
  it('stays readable', () => {
    assert.equal(quote('größe/鍵'), '"größe/鍵"');
  });

  it('cannot break the line, steer the terminal or hide', () => {
    assert.equal(
      quote('a\n\x1b[2J\x9b\u202e\u2028'),
      String.raw`"a\n\u001b[2J\u{9b}\u{202e}\u{2028}"`,
    );
  });

  it('is cut short when long', () => {
    assert.equal(quote('x'.repeat(1000)), `"${'x'.repeat(77)}..."`);
  });
});
