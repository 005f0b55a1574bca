import assert from 'node:assert/strict';
import fc from 'fast-check';
import { checkTable, readRows } from '../../../dist/client/cli/import/rows.js';
import { temporaryFile, temporaryFolder } from '../../support/temporary-folder.js';

function tableOf(contents, keyColumn) {
  return { path: temporaryFile('rows.csv', contents), prefix: 'p/', keyColumn };
}

async function rowsOf(contents, keyColumn) {
  const rows = [];
  for await (const { key, value } of readRows(tableOf(contents, keyColumn)))
    rows.push([key, value]);
  return rows;
}

describe('the rows of a CSV file', () => {
  it("keep the file's column order and every cell as typed", async () => {
    assert.deepEqual(await rowsOf('name,2015,__proto__,1\n é ,007,NA,\n'), [
      ['p/0000000001', '{"name":" é ","2015":"007","__proto__":"NA","1":""}'],
    ]);
  });

  it('are the same with a byte-order mark, any line end, padded names and empty rows', async () => {
    const clean = await rowsOf('id,n\na,1\nb,2\n');
    assert.equal(clean.length, 2);
    assert.deepEqual(await rowsOf('\ufeff"id", n \r\na,1\r,\n\nb,2'), clean);
  });

  it('take a trimmed key from the key column', async () => {
    assert.deepEqual(await rowsOf('n,id\n1, a \n', 'id'), [['p/a', '{"n":"1","id":" a "}']]);
  });

  it('hold any text that is quoted', async () => {
    const text = fc.string({ unit: fc.constantFrom('"', ',', '\r', '\n', ' ', 'à', '😀', '\\') });
    await fc.assert(
      fc.asyncProperty(fc.array(text), async (cells) => {
        const lines = cells.map((cell) => `x,"${cell.replaceAll('"', '""')}"\n`);
        const rows = await rowsOf(`id,text\n${lines.join('')}`);
        assert.deepEqual(
          rows.map(([, value]) => JSON.parse(value).text),
          cells,
        );
      }),
      { numRuns: 30 },
    );
  });

  const TWO_LINE_ROW = 'id,n\r\na,"1\r\n2"\r\n';
  for (const [fault, contents, message, keyColumn] of [
    ['a short row', `${TWO_LINE_ROW}b\r\n`, /line 4: the number of cells is 1, not 2/],
    ['a stray quote', `${TWO_LINE_ROW}b,5" nail\r\n`, /line 4: a double quote is out of place/],
    ['an open quote', `${TWO_LINE_ROW}b,"2\nc,3\n`, /line 4: a quote opens and never closes/],
    [
      'a repeated key',
      `${TWO_LINE_ROW}a,3\n`,
      /line 4: the key "p\/a" is also that of line 2/,
      'id',
    ],
    ['an empty key', 'id,n\n,1\n', /line 2: the key column is empty/, 'id'],
    ['a long key', `id\n${'k'.repeat(511)}\n`, /line 2: a key of 513 bytes/, 'id'],
    ['a long row', `id\n${'k'.repeat(2 ** 20 - 4)}\n`, /line 2: .*limit of 1 MiB/],
    ['a huge row', `id\n${'k'.repeat(2 ** 21)}\n`, /line 2: .*limit of 1 MiB/],
    ['a missing column', 'id,n\n', /line 1: there is no column "ID"; .* "id", "n"/, 'ID'],
    ['a repeated column', 'id,id\n', /line 1: two columns are named "id"/],
    ['a title', 'Stock,\nid,n\n', /line 2: column 2 has no name/],
    ['semicolons', 'id;n\na;1\n', /line 1: the columns are separated by ";"/],
    ['tabs', 'id\tn, net\na\t1,5\n', /line 1: the columns are separated by "\\t"/],
    ['a sep= line', 'sep=,\nid,n\n', /line 1: remove the "sep=" line/],
    ['JSON', '[\n1\n]\n', /line 1: this looks like JSON/],
    ['Windows-1252', Buffer.from('id\na\né\n', 'latin1'), /line 3: the text is not UTF-8/],
    ['UTF-16', Buffer.from('"id",n\na,1\n', 'utf16le'), /line 1: .*UTF-16/],
    ['nothing', '', /rows.csv is empty/],
  ]) {
    it(`are refused if the file has ${fault}`, async () => {
      await assert.rejects(checkTable(tableOf(contents, keyColumn)), {
        code: 'INVALID_INPUT',
        message,
      });
    });
  }

  it('cannot come from a folder or a missing file', async () => {
    const path = temporaryFolder();
    await assert.rejects(checkTable({ path, prefix: '' }), /not a regular file/);
    await assert.rejects(checkTable({ path: `${path}/none`, prefix: '' }), /no such file/);
  });
});
