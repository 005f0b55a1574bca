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
): AsyncGenerator<Row & { readonly place: SourceLine }, undefined> {
  let header: { columns: number; make: RowMaker<Row> } | undefined;
  for await (const { cells, place } of readCsvRecords(path)) {
    if (header === undefined) {
      header = { columns: cells.length, make: atLine(place, () => makerFor(parseHeader(cells))) };
      continue;
    }
    const { columns, make } = header;
    if (cells.length !== columns) {
      throw invalidLine(
        place,
        `the number of cells is ${cells.length}, not ${columns} as in the header; quote cells that hold commas, and remove titles and notes`,
      );
    }
    yield { ...atLine(place, () => make(cells)), place };
  }
  if (header === undefined) {
    throw invalidInput(`${path} is empty; it must start with a row of the columns' names`);
  }
}
