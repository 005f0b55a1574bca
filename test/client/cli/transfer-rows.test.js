import assert from 'node:assert/strict';
import { readTransfers } from '../../../dist/client/cli/books/file/rows.js';
import { temporaryFile } from '../../support/temporary-folder.js';

async function rowsOf(text) {
  const rows = await readTransfers(temporaryFile('pay.csv', text));
  return rows.map(({ place, id, from, to, amount, memo }) => [
    place.line,
    id,
    from,
    to,
    amount,
    memo,
  ]);
}

describe('a file of transfers', () => {
  it('has its columns in any order and case, and its cells trimmed', async () => {
    const text =
      '\ufeffMemo, AMOUNT ,To,from,Id\r\n" a,\n b", 1.50 , b ,a , 007\r\n,,,,\r\n,2,a,b,007';
    assert.deepEqual(await rowsOf(text), [
      [2, '007', 'a', 'b', '1.50', 'a,\n b'],
      [5, '007', 'b', 'a', '2', ''],
    ]);
  });

  it('needs no memo, and no row', async () => {
    assert.deepEqual(await rowsOf('id,from,to,amount\n1,a,b,2'), [
      [2, '1', 'a', 'b', '2', undefined],
    ]);
    assert.deepEqual(await rowsOf('id,from,to,amount\n'), []);
  });

  it('may have tabs or semicolons between its cells, and empty columns after them', async () => {
    const lines = [
      ['id', 'from', 'to', 'amount', 'memo'],
      ['1', 'a', 'b', '2.50', '"x,y;z"'],
    ];
    for (const delimiter of [',', '\t', ';']) {
      for (const end of ['', delimiter.repeat(2)]) {
        const text = lines.map((cells) => `${cells.join(delimiter)}${end}\n`).join('');
        assert.deepEqual(await rowsOf(text), [[2, '1', 'a', 'b', '2.50', 'x,y;z']]);
      }
    }
  });

  const START = 'id,from,to,amount\n1,a,b,2\n';
  for (const [fault, text, message] of [
    ['a missing column', 'from,to,amount\na,b,2', /line 1: there is no column "id"/],
    ['a column in two cases', 'id,from,to,amount,Amount', /line 1: two columns are named "amount"/],
    ['an id that its payer repeats', `${START}1 ,a,c,3`, /line 3: "a" uses the id "1" on line 2/],
    ['no id', `${START} ,a,b,2`, /line 3: the column "id" is empty/],
    ['an id that a spreadsheet rounded', `${START}1.23457E+11,a,b,2`, /line 3: .*has rounded/],
    ['a comma in an amount', `${START}2,a,b,1,000`, /line 3: the number of cells is 5, not 4/],
    ['a cell under no name', 'id,from,to,amount,\n1,a,b,1,250', /line 2: column 5 has no name/],
    ['a decimal comma', 'id;from;to;amount\n1;a;b;2,50', /line 2: "2,50" is not an amount/],
    ['a point that may mark thousands', 'id;from;to;amount\n1;a;b;1.250', /line 2: .*thousands/],
    ['a negative amount', `${START}2,a,b,-2`, /line 3: "-2" is not an amount/],
    ['an amount of zero', `${START}2,a,b,0.00`, /line 3: "0.00" is not an amount/],
    ['a payer that pays itself', `${START}2,a,a,2`, /line 3: "a" cannot pay itself/],
    ['a long memo', `id,from,to,amount,memo\n1,a,b,2,${'é'.repeat(257)}`, /line 2: a memo of 514/],
  ]) {
    it(`names the line with ${fault}`, () =>
      assert.rejects(rowsOf(text), { code: 'INVALID_INPUT', message }));
  }
});
