/** Turns a table's records into keys and values. */

import { itemAt } from '../../../crypto/assert.js';
import { encodeKey, encodeValue } from '../../encoding.js';
import { invalidInput, quote } from '../../protocol/errors.js';
import { type SourceLine, atLine, invalidLine } from '../source-line.js';
import { readCsvRecords } from './csv-records.js';
import { indexOfColumn, parseHeader } from './header.js';

/** Fixed, so that a row keeps its key when the file grows, and keys sort as the rows do. */
const ROW_NUMBER_DIGITS = 10;

export interface Table {
  readonly path: string;
  readonly prefix: string;
  readonly keyColumn?: string;
}

export interface Row {
  readonly key: string;
  readonly value: string;
  readonly place: SourceLine;
}

/** Every row that it yields is within the ledger's limits. */
export async function* readRows(table: Table): AsyncGenerator<Row, undefined> {
  let toRow: ReturnType<typeof rowMaker> | undefined;
  for await (const { cells, place } of readCsvRecords(table.path)) {
    const make = toRow;
    if (make === undefined) toRow = atLine(place, () => rowMaker(parseHeader(cells), table));
    else yield { ...atLine(place, () => make(cells)), place };
  }
  if (toRow === undefined) {
    throw invalidInput(`${table.path} is empty; it must start with a row of the columns' names`);
  }
}

/** Reads the whole table, and throws at its first fault. Returns the number of rows. */
export async function checkTable(table: Table): Promise<number> {
  const lineOfKey = new Map<string, number>();
  let rows = 0;
  for await (const { key, place } of readRows(table)) {
    rows++;
    if (table.keyColumn === undefined) continue;
    const earlier = lineOfKey.get(key);
    if (earlier !== undefined) {
      throw invalidLine(
        place,
        `the key ${quote(key)} is also that of line ${earlier}; choose a column that never repeats, or leave out --key-column`,
      );
    }
    lineOfKey.set(key, place.line);
  }
  return rows;
}

function rowMaker(
  names: readonly string[],
  { prefix, keyColumn }: Table,
): (cells: readonly string[]) => Omit<Row, 'place'> {
  const keyIndex = keyColumn === undefined ? undefined : indexOfColumn(names, keyColumn);
  // The JSON is put together as text. An object would move "2015" to the front and drop "__proto__".
  const labels = names.map((name) => `${JSON.stringify(name)}:`);
  let number = 0;
  return (cells) => {
    if (cells.length !== names.length) {
      throw invalidInput(
        `the number of cells is ${cells.length}, not ${names.length} as in the header; quote cells that hold commas, and remove titles and notes`,
      );
    }
    const name =
      keyIndex === undefined
        ? String(++number).padStart(ROW_NUMBER_DIGITS, '0')
        : itemAt(cells, keyIndex).trim();
    if (name === '') throw invalidInput('the key column is empty; fill it in, or choose another');
    const fields = cells.map((cell, index) => itemAt(labels, index) + JSON.stringify(cell));
    const [key, value] = [prefix + name, `{${fields.join(',')}}`];
    encodeValue(value, encodeKey(key));
    return { key, value };
  };
}
