import assert from 'node:assert/strict';
import { appendFileSync, readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import { toCsvCells, toJsonLine } from '../../../dist/client/cli/import/exported.js';
import { checkFile } from '../../../dist/client/cli/import/rows.js';
import { describeWithData } from '../../support/shared-data.js';
import { temporaryFile, temporaryFolder } from '../../support/temporary-folder.js';
import { catchWarnings } from '../../support/warnings.js';

async function readAll(checked) {
  const rows = [];
  for await (const { key, value } of checked.read()) rows.push([key, value]);
  assert.equal(rows.length, checked.count);
  return rows;
}

async function rowsOf(contents, { name = 'rows.csv', ...options } = {}) {
  return readAll(await checkFile(temporaryFile(name, contents), options));
}

function itRefuses(cases) {
  for (const [fault, contents, message, options] of cases) {
    it(`are refused if the file has ${fault}`, () =>
      assert.rejects(rowsOf(contents, options), { code: 'INVALID_INPUT', message }));
  }
}

const utf16 = (text) => Buffer.from(text, 'utf16le');
const latin1 = (text) => Buffer.from(text, 'latin1');
const BY_ID = { keyColumn: 'id' };

describe('the rows of a CSV file', () => {
  const warnings = catchWarnings();

  it("keep the file's column order and every cell as typed", async () => {
    assert.deepEqual(await rowsOf('name,2015,__proto__,1\n é ,007,NA,\n', { prefix: 'p/' }), [
      ['p/0000000001', '{"name":" é ","2015":"007","__proto__":"NA","1":""}'],
    ]);
  });

  const CLEAN = 'id,name,n\na,“Zoë” €,007\nb,NA,2\n';
  const VALUES = ['{"id":"a","name":"“Zoë” €","n":"007"}', '{"id":"b","name":"NA","n":"2"}'];
  const ENCODINGS = [
    (text) => text,
    (text) => `\ufeff${text}`,
    (text) => utf16(`\ufeff${text}`),
    (text) => utf16(text),
    (text) => utf16(text).swap16(),
    (text) => latin1(text.replace('“', '\x93').replace('”', '\x94').replace('€', '\x80')),
  ];
  for (const [form, text] of Object.entries({
    'nothing odd': CLEAN,
    'CRLF line ends': CLEAN.replaceAll('\n', '\r\n'),
    'CR line ends, and no last one': CLEAN.replaceAll('\n', '\r').trimEnd(),
    'padded names': CLEAN.replace('id,name', ' id , name'),
    'empty rows': `\n,,\n${CLEAN.replace('\nb', '\n \n,,\nb')},,\n\n`,
    'an empty last column': CLEAN.replaceAll('\n', ',\n'),
    'spaces outside quotes': CLEAN.replaceAll(/,([^,\n]*)/g, ', "$1"'),
    'a sep= line': `sep=,\n${CLEAN}`,
    'a title': `The "big" list\n${CLEAN}`,
    'a padded title': `Stock,,\n,,\n${CLEAN}`,
    'notes of two cells': `Stock\nSaved:,today\n\n${CLEAN}`,
    comments: `# Saved 2026-03-02\n# Source: a, b, c, d\n${CLEAN}`,
    'names of groups': `Who,,\n${CLEAN}`,
  })) {
    it(`are those of the clean file with ${form}, in any encoding and with any delimiter`, async () => {
      const files = [
        ...ENCODINGS.map((encode) => encode(text)),
        ...[';', '\t', '|'].map((delimiter) => text.replaceAll(',', delimiter)),
      ];
      for (const file of files) {
        const [numbered, keyed] = [await rowsOf(file), await rowsOf(file, { keyColumn: 'ID' })];
        assert.deepEqual(
          numbered,
          VALUES.map((value, at) => [`000000000${at + 1}`, value]),
        );
        assert.deepEqual(
          keyed,
          VALUES.map((value, at) => ['ab'[at], value]),
        );
      }
    });
  }

  it('come with a warning if an encoding or a title had to be assumed', async () => {
    await rowsOf(CLEAN);
    await rowsOf(latin1('Stock\nid,n\né,1\n'));
    assert.equal(warnings.length, 2);
    assert.match(warnings.join(''), /line 3 .*--encoding\n.*line 2 .*--header-line\n/);
  });

  it('come with a warning if what is above the key column may be rows', async () => {
    await rowsOf('id,n\na,1\nid,n,m\nb,2,3\n', BY_ID);
    assert.match(warnings.join(''), /line 3 is taken for the columns' names/);
  });

  it('are not misled by other delimiters inside cells', async () => {
    for (const [text, value] of [
      ['id,tags\n1,a;b;c\n2,d;e;f\n', { id: '1', tags: 'a;b;c' }],
      ['Stock, May\nid;n\na;1,5\nb;2,5\n', { id: 'a', n: '1,5' }],
      ['id\tn, net\na\t1,5\n', { id: 'a', 'n, net': '1,5' }],
      ['id\tsize\na\t5" nail\n', { id: 'a', size: '5" nail' }],
      [',a,b\nx,y,z\n0,1,2\n', { 'column 1': 'x', a: 'y', b: 'z' }],
    ])
      assert.equal((await rowsOf(text))[0][1], JSON.stringify(value));
  });

  it('start below a row of group names, if the key column shows where', async () => {
    assert.deepEqual(await rowsOf('Who,,Stock\nid,name,n\na,b,1\n', BY_ID), [
      ['a', '{"id":"a","name":"b","n":"1"}'],
    ]);
  });

  it('follow the options, where the file leaves something open', async () => {
    const options = { encoding: 'windows-1251', delimiter: ';', headerLine: 2 };
    assert.deepEqual(await rowsOf(latin1('x;y\r\na,b;c\r\n\xe4,1;2'), options), [
      ['0000000001', '{"a,b":"д,1","c":"2"}'],
    ]);
  });

  it('get the encoding of the whole file, however late it shows', async () => {
    const start = `id,n\n${`a,${'-'.repeat(1000)}\n`.repeat(300)}`;
    assert.equal((await rowsOf(latin1(`${start}z,\x80`))).at(-1)[1], '{"id":"z","n":"€"}');
    const long = `x${'😀'.repeat(40_000)}`;
    for (const encode of ENCODINGS.slice(0, 3))
      assert.equal((await rowsOf(encode(`id\n${long}`)))[0][1], `{"id":"${long}"}`);
  });

  it('take a trimmed key from the key column', async () => {
    assert.deepEqual(await rowsOf('n,id\n1, a \n', BY_ID), [['a', '{"n":"1","id":" a "}']]);
  });

  it('hold any text that is quoted', async () => {
    const unit = fc.constantFrom('"', ',', ';', '\t', '\r', '\n', ' ', 'à', '😀', '\\', '\ufeff');
    await fc.assert(
      fc.asyncProperty(fc.array(fc.string({ unit })), async (cells) => {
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
  itRefuses([
    ['a short row', `${TWO_LINE_ROW}b\r\n`, /line 4: the number of cells is 1, not 2/],
    ['a short row below a title', `Stock\n\n${TWO_LINE_ROW}b\r\n`, /line 6: .*as on line 3/],
    ['a name too few', 'id,n\na,b,1\nc,d,2\n', /line 2: the number of cells is 3, not 2/],
    ['a cell under no name', 'id,\na,1\nb,2\n', /line 2: column 2 has no name/],
    ['a stray quote', `${TWO_LINE_ROW}b,5" nail\r\n`, /line 4: a double quote is out of place/],
    ['an open quote', `${TWO_LINE_ROW}b,"2\nc,3\n`, /line 4: a quote opens and never closes/],
    ['an open quote among tabs', 'id\tn\na\t"1\nb\t"2"\n', /line 2: a quote opens/],
    [
      'a repeated key',
      `${TWO_LINE_ROW}a ,3\n`,
      /line 4: the key "a" is also that of line 2/,
      BY_ID,
    ],
    ['an empty key', 'id,n\n,1\n', /line 2: the key column is empty/, BY_ID],
    ['a long key', `id\n${'k'.repeat(513)}\n`, /line 2: a key of 513 bytes/, BY_ID],
    ['a long row', `id\n${'k'.repeat(2 ** 20 - 4)}\n`, /line 2: .*limit of 1 MiB/],
    ['a huge row', `id\n${'k'.repeat(2 ** 22)}\n`, /line 2: .*limit of 1 MiB/],
    ['a missing column', 'a,b\nid,1\n', /line 1: there is no column "id", only "a", "b"/, BY_ID],
    ['a repeated column', 'id,id \n', /line 1: two columns are named "id"/],
    ['two likely delimiters', 'a,b;c\n1,2;3\n', /line 1: .*--delimiter/],
    [
      'two encodings',
      Buffer.concat([Buffer.from('id\né\n'), latin1('è\n')]),
      /line 3: .*line 2.*--encoding/,
    ],
    ['half a character', utf16('\ufeffid\r\nab').subarray(0, -1), /line 2: the text is not UTF-16/],
    ['a zero byte', 'id,name\r\na,b\0\r\n', /line 2: it has zero bytes/],
    ['a workbook in it', 'PK\x03\x04\x14\0', /a workbook.*save the sheet as CSV/],
    ['markup', '<?xml version="1.0"?>\n<a/>', /XML or HTML/],
    ['nothing', '', /rows.csv is empty/],
  ]);

  it('cannot come from a folder or a missing file', async () => {
    const path = temporaryFolder();
    await assert.rejects(checkFile(path, {}), /not a regular file/);
    await assert.rejects(checkFile(`${path}/none`, {}), /no such file/);
  });

  it('are never other than those that were checked', async () => {
    const path = temporaryFile('rows.csv', CLEAN);
    const checked = await checkFile(path, BY_ID);
    appendFileSync(path, 'a,again,3\n');
    await assert.rejects(readAll(checked), /changed while it was being read/);
  });
});

describe('the rows of a JSON file', () => {
  catchWarnings();
  const ROWS = [
    '{"id":12345678901234567890,"2":1.10,"a":[1e400,{"é":null}],"s":"\ufeff}\\"\\\\"}',
    '{"other":true,"id":"b"}',
  ];

  it('keep their digits and their order, however they are laid out', async () => {
    const spaced = ROWS.map((row) =>
      row.replaceAll(',', ' ,\r\n  ').replace('"id":', '" id " : ').replace('é', '\\u00e9'),
    );
    for (const text of [ROWS.join('\n'), `\n${ROWS.join('\r\r')}\r`, `[\n${spaced.join(',\n')}]`]) {
      for (const file of [text, `\ufeff${text}`, utf16(text)]) {
        assert.deepEqual(await rowsOf(file, { name: 'rows.txt', ...BY_ID }), [
          ['12345678901234567890', ROWS[0]],
          ['b', ROWS[1]],
        ]);
      }
    }
  });

  it('are any objects', async () => {
    const objects = fc.array(fc.record({ a: fc.jsonValue(), b: fc.string({ unit: 'binary' }) }));
    await fc.assert(
      fc.asyncProperty(objects, async (rows) => {
        const values = (await rowsOf(JSON.stringify(rows, undefined, 1))).map(([, value]) => value);
        assert.deepEqual(
          values,
          rows.map((row) => JSON.stringify(row)),
        );
      }),
      { numRuns: 30 },
    );
  });

  it('may be none', async () => {
    assert.deepEqual(await rowsOf('', { name: 'rows.jsonl' }), []);
  });

  const START = '{"id":"a"}\r\n\r\n';
  itRefuses([
    ['a repeated key', `${START}{"id":" a"}`, /line 3: the key "a" is also that of line 1/, BY_ID],
    ['a repeated field', `${START}{"n":1,"n":2}`, /line 3: two columns are named "n"/],
    ['a missing field', `${START}{"n":1}`, /line 3: there is no column "id", only "n"/, BY_ID],
    ['null for a key', `${START}{"id":null}`, /line 3: the key column is empty/, BY_ID],
    ['a list for a key', `${START}{"id":[1]}`, /line 3: "\[1\]" is not text/, BY_ID],
    ['a missing comma', `${START}{\n"n":1\n"m":2}`, /line 5: the object is not JSON/],
    ['an open string', `${START}{"n":"1}\n{}`, /line 3: a string never closes/],
    ['an open object', `${START}{"n":1\n{}`, /line 3: the object never closes/],
    ['an open array', '[\n{"n":1},\n', /line 1: the array never closes/],
    ['a row that is no object', '[\n1\n]\n', /line 2: "1" is not a JSON object/],
    ['nothing', '', /rows.json is empty/, { name: 'rows.json' }],
  ]);
});

describe('the rows of an export', () => {
  const pieces = [
    '=',
    '+',
    '-',
    '@',
    '＝',
    "'",
    '"',
    ';',
    ',',
    ' ',
    '\t',
    '\r',
    '\n',
    '\0',
    '\ufeff',
    '\ufffd',
    'base64:',
    'a',
  ];
  const text = fc.string({ unit: fc.constantFrom(...pieces), maxLength: 6 });
  const bytes = fc.oneof(text, text, fc.uint8Array()).map((data) => Buffer.from(data));
  const entries = fc.uniqueArray(
    fc.record({ key: bytes.filter(({ length }) => length > 0), value: bytes }),
    { minLength: 1, size: '+1', selector: ({ key }) => key.toString('hex') },
  );

  for (const [format, write] of Object.entries({
    'JSON Lines': (rows) => rows.map(toJsonLine).join(''),
    CSV: (rows) => stringify([['key', 'value'], ...rows.map(toCsvCells)], { quoted: true }),
  })) {
    it(`come back from ${format} byte for byte`, async () => {
      await fc.assert(
        fc.asyncProperty(entries, async (rows) => {
          assert.deepEqual(
            (await rowsOf(write(rows))).map((row) => row.map((data) => Buffer.from(data))),
            rows.map(({ key, value }) => [key, value]),
          );
        }),
        { numRuns: 30 },
      );
    });
  }

  it('have no cell that starts a formula, wherever a spreadsheet splits them', () => {
    fc.assert(
      fc.property(bytes, (data) => {
        for (const cell of toCsvCells({ key: data, value: data }))
          assert.doesNotMatch(cell, /^[\t\r]|(^|[;\t\r\n])[ "]*[=+\-@＝]/);
      }),
      { numRuns: 1000 },
    );
  });

  it('take the prefix, and become objects only with a key column', async () => {
    const file = 'Key,Value\n a ,1\n';
    assert.deepEqual(await rowsOf(file, { prefix: 'p/' }), [['p/a', '1']]);
    assert.deepEqual(await rowsOf(file, { keyColumn: 'key' }), [
      ['a', '{"Key":" a ","Value":"1"}'],
    ]);
  });

  const FIRST = '{"key":"a","value":"1"}\n';
  itRefuses([
    ['a key twice', `${FIRST}${FIRST}`, /line 2: the key "a" is also that of line 1/],
    ['another kind of row', `${FIRST}{"key":"b","value":2}`, /line 2: .*--key-column/],
    ['edited text', '{"key":"a","value":"b","valueBase64":"/w=="}', /line 1: .*differ/],
    ['bad base64', "key,value\na,'base64:/w!", /line 2: the base64 is damaged/],
  ]);
});

describeWithData('csv-spectrum', 'csv-spectrum', (folder) => {
  for (const name of readdirSync(join(folder, 'csvs'))) {
    it(`has ${name} read as it should be`, async () => {
      const rows = await readAll(await checkFile(join(folder, 'csvs', name), {}));
      const expected = readFileSync(join(folder, 'json', name.replace(/csv$/, 'json')), 'utf8');
      assert.deepEqual(
        rows.map(([, value]) => JSON.parse(value)),
        JSON.parse(expected),
      );
    });
  }
});
