/** Turns a table's records into keys and values. */

import { itemAt } from '../../../crypto/assert.js';
import { encodeKey, encodeValue } from '../../encoding.js';
import { invalidInput, quote } from '../../protocol/errors.js';
import { type SourceLine, invalidLine } from '../source-line.js';
import { indexOfColumn } from './header.js';
import { type RowMaker, readTable } from './table.js';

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
export function readRows(table: Table): AsyncGenerator<Row, undefined> {
  return readTable(table.path, (names) => rowMaker(names, table));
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
): RowMaker<Omit<Row, 'place'>> {
  const keyIndex = keyColumn === undefined ? undefined : indexOfColumn(names, keyColumn);
  // The JSON is put together as text. An object would move "2015" to the front and drop "__proto__".
  const labels = names.map((name) => `${JSON.stringify(name)}:`);
  let number = 0;
  return (cells) => {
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
