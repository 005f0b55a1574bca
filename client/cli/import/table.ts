/** Streams a table: a row that names the columns, then rows with a cell for each. */

import { invalidInput } from '../../protocol/errors.js';
import { type SourceLine, atLine, invalidLine } from '../source-line.js';
import { readCsvRecords } from './csv-records.js';
import { parseHeader } from './header.js';

export type RowMaker<Row> = (cells: readonly string[]) => Row;

/** The line is added to whatever `makerFor`, or the maker that it returns, complains of. */
export async function* readTable<Row>(
  path: string,
  makerFor: (names: readonly string[]) => RowMaker<Row>,
  delimiter = ',',
): AsyncGenerator<Row & { readonly place: SourceLine }, undefined> {
  let header: { columns: number; named: number; make: RowMaker<Row> } | undefined;
  for await (const { cells, place } of readCsvRecords(path, delimiter)) {
    if (header === undefined) {
      // A spreadsheet saves every column that was ever touched, and some programs end each row with a comma.
      const named = cells.findLastIndex((cell) => cell.trim() !== '') + 1;
      const make = atLine(place, () => makerFor(parseHeader(cells.slice(0, named))));
      header = { columns: cells.length, named, make };
      continue;
    }
    const { columns, named, make } = header;
    if (cells.length !== columns) {
      throw invalidLine(
        place,
        `the number of cells is ${cells.length}, not ${columns} as in the header; quote cells that hold commas, and remove titles and notes`,
      );
    }
    const stray = cells.findIndex((cell, index) => index >= named && cell.trim() !== '');
    if (stray >= 0) {
      throw invalidLine(
        place,
        `column ${stray + 1} has no name; the file must start with a row of the columns' names`,
      );
    }
    yield { ...atLine(place, () => make(cells.slice(0, named))), place };
  }
  if (header === undefined) {
    throw invalidInput(`${path} is empty; it must start with a row of the columns' names`);
  }
}
