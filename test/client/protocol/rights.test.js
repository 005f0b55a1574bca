import assert from 'node:assert/strict';
import fc from 'fast-check';
import { NO_RIGHTS, Rights } from '../../../dist/client/protocol/rights.js';
import { awkwardKeys, checkProperty } from '../../support/properties.js';

const UNITS = ['\x00', '\x01', '\x02', 'a', 'b', '\x7f', '\x80', '\x81', '\xfe', '\xff'];
const longer = (keys) => keys.flatMap((key) => UNITS.map((unit) => key + unit));
/** Has every key at which the rights below can change. */
const KEYS = ['', ...UNITS, ...longer(UNITS), ...longer(longer(UNITS))];

const changes = fc.array(
  fc.record({
    way: fc.constantFrom('with', 'without'),
    rights: fc.integer({ min: 1, max: 7 }),
    prefix: awkwardKeys(),
  }),
  { maxLength: 12 },
);
const applied = (list) =>
  list.reduce((held, { way, rights, prefix }) => held[way](rights, prefix), NO_RIGHTS);
const lastWord = (list, right, key) =>
  list.findLast(({ rights, prefix }) => rights & right && key.startsWith(prefix))?.way === 'with';

describe("a key's rights", () => {
  it('are, for each key, as the last grant or revoke that covered it left them', () => {
    checkProperty(
      fc.property(changes, fc.constantFrom(1, 2, 4), (list, right) => {
        const rights = Rights.of(applied(list).toRecord());
        assert.deepEqual(
          KEYS.filter((key) => rights.allows(right, `\x01${key}`)),
          KEYS.filter((key) => lastWord(list, right, key)),
        );
      }),
    );
  });

  it('allow a range only if they allow every key in it', () => {
    const answers = new Set();
    checkProperty(
      fc.property(changes, awkwardKeys(), awkwardKeys(), (list, gte, lt) => {
        fc.pre(gte < lt);
        const isAllowed = applied(list).allowsAll(1, { gte: `\x01${gte}`, lt: `\x01${lt}` });
        assert.equal(
          isAllowed,
          KEYS.every((key) => key < gte || key >= lt || lastWord(list, 1, key)),
        );
        answers.add(isAllowed);
      }),
      500,
    );
    assert.equal(answers.size, 2);
  });

  it('join up across neighbouring prefixes', () => {
    const rights = NO_RIGHTS.with(1, 'a').with(1, 'b');
    assert.deepEqual(
      ['\x01c', '\x01c\0'].map((lt) => rights.allowsAll(1, { gte: '\x01a', lt })),
      [true, false],
    );
  });

  it('leave no trace once all are revoked', () => {
    checkProperty(
      fc.property(changes, (list) => assert.deepEqual(applied(list).without(7, '').prefixes, [])),
    );
  });
});
