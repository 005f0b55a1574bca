import assert from 'node:assert/strict';
import fc from 'fast-check';
import { UNITS_MAX, formatUnits, isAmount, toUnits } from '../../../dist/client/protocol/amount.js';
import { checkProperty } from '../../support/properties.js';

describe('an amount', () => {
  it('keeps every digit, at any size and with any decimals', () => {
    checkProperty(
      fc.property(fc.bigInt(1n, UNITS_MAX), fc.nat(38), (units, decimals) => {
        const text = formatUnits(units, decimals);
        assert.deepEqual([isAmount(text), toUnits(text, decimals)], [true, units]);
      }),
    );
  });

  it("is shown with all of its asset's decimals", () => {
    const shown = [
      [1250n, 2],
      [-5n, 2],
      [0n, 2],
      [-7n, 0],
    ].map((given) => formatUnits(...given));
    assert.deepEqual(shown, ['12.50', '-0.05', '0.00', '-7']);
  });

  it('is plain digits above zero', () => {
    for (const text of [
      '',
      '0',
      '0.00',
      '-1',
      '+1',
      '1.',
      '.5',
      '1,5',
      '1e3',
      ' 1',
      '1\n',
      '١',
      '0x1',
    ])
      assert.equal(isAmount(text), false, text);
  });
});
